"""What the operator expects of any day, from the scenario and the training days alone."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.dial_a_ride.parts.region import Region
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import Network, Rules

#: The map is cut into this many zones a side, and each zone into this many cells a side.
ZONES, CELLS_PER_ZONE = 16, 8
CELLS = ZONES * CELLS_PER_ZONE
UNLISTED = -1


class Outlook(NamedTuple):
    open_min: float
    close_min: float
    #: For each minute from the opening, a vehicle's share of the direct rides still to come.
    rides_left_min: np.ndarray
    mean_ride_min: float
    #: The square that holds nearly all demand.
    west_km: float
    south_km: float
    side_km: float
    #: (zones, zones): the share of pick-ups in a zone and the eight around it.
    nearby_demand: np.ndarray
    #: (cells, cells, n): the stations worth a look from a cell, listed when first needed.
    shortlist: np.ndarray
    #: (targets,): the levels that agents can charge to.
    target_kwh: np.ndarray


def outlook_of(
    scenario: DialARideScenario, rules: Rules, region: Region, network: Network
) -> Outlook:
    typical = region.demand.typical
    ride_min = rules.min_per_km * np.linalg.norm(typical.dropoff_km - typical.pickup_km, axis=1)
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

    listed = min(3 * scenario.actions.stations + 1, len(network.station_kw))
    return Outlook(
        open_min=scenario.open_min,
        close_min=scenario.close_min,
        rides_left_min=by_vehicle[::-1].cumsum()[::-1].copy(),
        mean_ride_min=float(ride_min.mean()),
        west_km=float(corner_km[0]),
        south_km=float(corner_km[1]),
        side_km=side_km,
        nearby_demand=np.lib.stride_tricks.sliding_window_view(pickups, (3, 3)).sum(axis=(2, 3)),
        shortlist=np.full((CELLS, CELLS, listed), UNLISTED, np.int32),
        target_kwh=rules.max_kwh * np.array(scenario.actions.targets),
    )
