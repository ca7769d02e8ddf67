"""What is usual in a scenario: the scales of the plain observations and of the `surplus` rule.

They come from the chargers and from the training days' demand, never from the day in play.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve
from scipy.spatial import KDTree

from voltarena.envs.compile import inline_kernel
from voltarena.envs.dial_a_ride.parts.forecast import Forecast, forecast_of
from voltarena.envs.dial_a_ride.parts.initial_state import rules_of
from voltarena.envs.dial_a_ride.parts.network import network_of
from voltarena.envs.dial_a_ride.parts.region import region_of
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import Network, Rules

#: Demand is counted on a grid with this many cells on a side.
GRID_CELLS = 48
#: Vehicles and pick-ups are near a place within this share of a mean ride.
NEAR_RIDES = 0.75
#: The share of the day for which a plug can be used before its queue grows long.
PLUG_UTILISATION = 0.5
SAMPLED_DROPOFFS = 1000
#: A vehicle counts as cover in full from this share of the usable energy, and in part on an order.
COVER_SHARE, ORDERED_COVER = 0.35, 0.3


class Survey(NamedTuple):
    open_min: float
    step_min: float
    #: The direct driving time of a mean ride.
    ride_min: float
    #: (minutes since opening,): direct driving time of the rides still to come, for each vehicle.
    rides_left_min: np.ndarray
    #: The charging time of a kWh at the slowest plugs that the fleet cannot do without.
    usual_min_per_kwh: float
    #: The mean drive from a drop-off to the nearest plug that is at least that fast.
    usual_access_min: float
    #: (stations,) indices, the most powerful first.
    by_power: np.ndarray
    #: (stations,): how much farther each is from the demand than a mean pick-up is, in rides.
    remoteness: np.ndarray
    near_km: float
    west_km: float
    south_km: float
    cell_km: float
    #: (cells, cells): the vehicles that would be near a cell if the fleet stood where rides start.
    fair_share: np.ndarray


def survey_of(scenario: DialARideScenario) -> Survey:
    rules, region = rules_of(scenario), region_of(scenario)
    network = network_of(scenario, region)
    return survey_from(scenario, rules, network, forecast_of(scenario, rules, region, network))


def survey_from(
    scenario: DialARideScenario, rules: Rules, network: Network, forecast: Forecast
) -> Survey:
    rides = region_of(scenario).demand.typical
    ride_min = max(forecast.mean_ride_min, 1.0)
    ride_km = ride_min / rules.min_per_km
    by_power = np.argsort(-network.station_kw, kind="stable")
    usual_kw = _usual_kw(scenario, rules, network, forecast, by_power)
    usual_plugs = KDTree(network.station_km[network.station_kw >= usual_kw])
    some_km = rides.dropoff_km[:: len(rides.dropoff_km) // SAMPLED_DROPOFFS + 1]
    access_km = np.minimum(usual_plugs.query(some_km)[0], 2 * ride_km)
    pickups = _pickup_share_near(forecast, rides.pickup_km, NEAR_RIDES * ride_km)
    return Survey(
        open_min=scenario.open_min,
        step_min=float(scenario.step_min),
        ride_min=ride_min,
        rides_left_min=forecast.rides_left_min,
        usual_min_per_kwh=60 / usual_kw,
        usual_access_min=float(access_km.mean()) * rules.min_per_km,
        by_power=by_power,
        remoteness=np.clip(_extra_km(network.station_km, rides.pickup_km) / ride_km, -1, 1),
        near_km=NEAR_RIDES * ride_km,
        west_km=forecast.west_km,
        south_km=forecast.south_km,
        cell_km=forecast.side_km / GRID_CELLS,
        fair_share=scenario.fleet.vehicles * pickups,
    )


def _usual_kw(
    scenario: DialARideScenario,
    rules: Rules,
    network: Network,
    forecast: Forecast,
    by_power: np.ndarray,
) -> float:
    """The power at which the plugs, taken from the fastest down, first meet the day's need."""
    driven_kwh = rules.kwh_per_min * forecast.rides_left_min[0]
    needed_kwh = scenario.fleet.vehicles * (driven_kwh - (rules.start_kwh - rules.reserve_kwh))
    hours = PLUG_UTILISATION * (scenario.close_hour - scenario.open_hour)
    offered_kwh = np.cumsum(hours * (network.station_kw * np.diff(network.first_plug))[by_power])
    last = min(int(np.searchsorted(offered_kwh, needed_kwh)), len(by_power) - 1)
    return float(network.station_kw[by_power[last]])


def _extra_km(place_km: np.ndarray, pickup_km: np.ndarray) -> np.ndarray:
    """How much farther places are from the middle of the pick-ups than the median pick-up is."""
    middle_km = np.median(pickup_km, axis=0)
    usual_km = np.median(np.linalg.norm(pickup_km - middle_km, axis=1))
    extra_km: np.ndarray = np.linalg.norm(place_km - middle_km, axis=1) - usual_km
    return extra_km


def _pickup_share_near(forecast: Forecast, pickup_km: np.ndarray, near_km: float) -> np.ndarray:
    """(cells, cells): the pick-ups around each cell, weighted by 1 − (distance / `near_km`)²."""
    cell_km = forecast.side_km / GRID_CELLS
    corner_km = forecast.west_km, forecast.south_km
    cell = np.clip((pickup_km - corner_km) / cell_km, 0, GRID_CELLS - 1).astype(int)
    counts = np.bincount(cell[:, 0] * GRID_CELLS + cell[:, 1], minlength=GRID_CELLS**2)
    reach = min(int(near_km / cell_km), GRID_CELLS // 2)
    offset = np.arange(-reach, reach + 1) * cell_km / near_km
    weight = np.maximum(1 - offset[:, None] ** 2 - offset**2, 0)
    share = counts.reshape(GRID_CELLS, GRID_CELLS) / len(cell)
    near: np.ndarray = convolve(share, weight, mode="constant")
    return near


@inline_kernel
def scarcity_at(survey: Survey, x: float, y: float, others: float) -> float:
    """From 0 where `others` abound to 1 where there is demand and no other vehicle."""
    east = int(min(max((x - survey.west_km) / survey.cell_km, 0.0), GRID_CELLS - 1.0))
    north = int(min(max((y - survey.south_km) / survey.cell_km, 0.0), GRID_CELLS - 1.0))
    wanted: float = survey.fair_share[east, north]
    return wanted / (wanted + others + ORDERED_COVER)
