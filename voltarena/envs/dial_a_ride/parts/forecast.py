"""The demand forecast: means over the training days, which say nothing of the day in play."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel
from voltarena.envs.dial_a_ride.parts.region import Region
from voltarena.envs.dial_a_ride.parts.streets import typical_drives
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import Network, Rules

#: The service area is a grid of zones, for demand, and a finer one of cells, for shortlists.
ZONES, CELLS_PER_ZONE = 16, 8
CELLS = ZONES * CELLS_PER_ZONE
#: In the shortlist of a cell that has not been needed yet.
UNLISTED = -1


class Forecast(NamedTuple):
    """The forecast, with the other tables that observations need and all episodes share."""

    open_min: float
    close_min: float
    #: (minutes since opening,): direct driving time of the rides still to come, for each vehicle.
    rides_left_min: np.ndarray
    mean_ride_min: float
    #: The service area: a square that holds nearly all pick-ups.
    west_km: float
    south_km: float
    side_km: float
    #: (zones, zones): the share of pick-ups in a zone and the eight around it.
    nearby_demand: np.ndarray
    #: (cells, cells, n): a cache of the near and the fast stations of each cell; see `candidates`.
    shortlist: np.ndarray
    #: (targets,): the energies that agents can charge to.
    target_kwh: np.ndarray


def forecast_of(
    scenario: DialARideScenario, rules: Rules, region: Region, network: Network
) -> Forecast:
    typical = region.demand.typical
    ride_min = rules.min_per_km * np.linalg.norm(typical.dropoff_km - typical.pickup_km, axis=1)
    if region.roads:
        ride_min = typical_drives(scenario, region)[0]
    # A few far-off destinations, which no vehicle will drive to, must not set the mean.
    ride_min = np.minimum(ride_min, np.quantile(ride_min, 0.99))
    minute = (typical.request_min - scenario.open_min).astype(int)
    by_minute = np.bincount(minute, ride_min, int(scenario.close_min - scenario.open_min) + 2)
    per_day = region.demand.per_day(scenario.requests.count)
    by_vehicle = by_minute * (per_day / len(ride_min) / scenario.fleet.vehicles)

    low_km, high_km = np.quantile(typical.pickup_km, [0.001, 0.999], axis=0)
    side_km = 1.1 * max(float((high_km - low_km).max()), 1.0)
    corner_km = (low_km + high_km - side_km) / 2
    zone = np.clip((typical.pickup_km - corner_km) * ZONES // side_km, 0, ZONES - 1).astype(int)
    pickups = np.zeros((ZONES + 2, ZONES + 2))
    np.add.at(pickups, tuple(zone.T + 1), 1 / len(zone))

    shortlist_size = min(3 * scenario.actions.stations + 1, len(network.station_kw))
    return Forecast(
        open_min=scenario.open_min,
        close_min=scenario.close_min,
        rides_left_min=by_vehicle[::-1].cumsum()[::-1].copy(),
        mean_ride_min=float(ride_min.mean()),
        west_km=float(corner_km[0]),
        south_km=float(corner_km[1]),
        side_km=side_km,
        nearby_demand=np.lib.stride_tricks.sliding_window_view(pickups, (3, 3)).sum(axis=(2, 3)),
        shortlist=np.full((CELLS, CELLS, shortlist_size), UNLISTED, np.int32),
        target_kwh=rules.max_kwh * np.array(scenario.actions.targets),
    )


@inline_kernel
def rides_left_min(forecast: Forecast, at_min: float) -> float:
    """Forecast direct driving time for each vehicle, of the rides requested from a time on."""
    last = len(forecast.rides_left_min) - 1
    return forecast.rides_left_min[int(min(at_min - forecast.open_min, last))]
