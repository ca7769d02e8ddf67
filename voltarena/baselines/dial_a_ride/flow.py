"""`flow`: the usual rebalancing, by a minimum-cost flow of idle vehicles towards forecast demand.

Each zone is due its share of the vehicles, by the requests that it expects. One more vehicle is
worth the more there, the further the zone is short of that, and a drive costs its minutes. See
Pavone et al., *Robotic load balancing for mobility-on-demand systems*.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from voltarena.baselines.rule import Parameter, Rule
from voltarena.envs.compile import kernel
from voltarena.envs.dial_a_ride.parts.initial_state import rules_of
from voltarena.envs.dial_a_ride.parts.rebalancer import REBALANCER
from voltarena.envs.dial_a_ride.parts.region import region_of
from voltarena.envs.dial_a_ride.parts.survey import survey_of
from voltarena.envs.dial_a_ride.parts.zones import Zones, zone_at, zones_of
from voltarena.envs.dial_a_ride.state import NO_PLUG, NO_ZONE, Present
from voltarena.envs.policy import Briefing, Situation

#: The solver takes whole numbers: this many to a minute.
COST_SCALE = 100


class Weights(NamedTuple):
    """The values of `Flow.parameters`, with rides turned into minutes."""

    horizon_rides: float
    worth_rides: float
    arriving_rides: float
    spread_rides: float
    hop_rides: float
    stay_rides: float
    exponent: float
    by_demand: float
    least_level: float


class Arcs(NamedTuple):
    """Idle vehicles flow from their zones to the zones where they end up, and on to one sink."""

    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    cost: np.ndarray


class Flow(Rule):
    """Send idle vehicles to where the forecast demand exceeds the vehicles at hand."""

    roles = (REBALANCER,)
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "horizon_rides": Parameter(
            2, 0.5, 6, "The forecast covers the time of this many mean rides"
        ),
        "worth_rides": Parameter(
            8, 0, 20, "The drive, in mean rides, that the first vehicle is worth to a busy zone"
        ),
        "arriving_rides": Parameter(
            1, 0.05, 3, "A tour counts at its end, and less the later, up to this many mean rides"
        ),
        "spread_rides": Parameter(
            0.3,
            0.01,
            1.5,
            "Demand and vehicles also count in the zones within this many mean rides",
        ),
        "hop_rides": Parameter(
            0.8, 0.2, 3, "A longer drive stops at a zone on the way, where it can take a request"
        ),
        "stay_rides": Parameter(0.1, -0.4, 1, "Fixed cost of any drive, in mean rides"),
        "exponent": Parameter(0.8, 0.2, 1.6, "A zone's share goes by its demand to this power"),
        "by_demand": Parameter(
            0.5, 0, 1, "0 shares out all vehicles, and 1 asks only for one for each request"
        ),
        "least_level": Parameter(
            0.1, 0, 0.6, "Share of the usable energy that a vehicle needs in order to count"
        ),
    }

    def reset(self, briefing: Briefing) -> None:
        scenario, values = briefing.scenario, self.values_in(briefing.scenario)
        self.zones = zones = zones_of(scenario, rules_of(scenario), region_of(scenario))
        ride_min, self._open_min = survey_of(scenario).ride_min, scenario.open_min
        self._weights = weights = Weights(
            *(
                value * (ride_min if name.endswith("_rides") else 1)
                for name, value in values.items()
            )
        )
        closeness = np.maximum(1 - zones.drive_min / weights.spread_rides, 0)
        self._spread = closeness / closeness.sum(axis=1, keepdims=True)
        # (from, to): of the zones within a hop, the one that gets nearest at little detour.
        via_min = zones.drive_min[:, :, None] + 2 * zones.drive_min
        longest_min = np.maximum(weights.hop_rides, np.sort(zones.drive_min)[:, :4][:, -1:])
        allowed = (zones.drive_min <= longest_min) & ~np.eye(len(zones.km), dtype=bool)
        self._hop = np.where(allowed[:, :, None], via_min, np.inf).argmin(axis=1)

    def act(self, situation: Situation[Present], command: Any) -> None:
        self.send(situation.now, command)

    def send(self, now: Present, command: Any) -> None:
        """Vehicles that the command sends to charge are left out."""
        command.zone[:], zones, weights, rules = NO_ZONE, self.zones, self._weights, now.rules
        since_min = now.now_min - self._open_min + np.array([0, weights.horizon_rides])
        before, after = zones.requests.take(since_min.astype(int), axis=0, mode="clip")
        demand, count = (after - before) @ self._spread, len(zones.km)
        least_kwh = rules.reserve_kwh + weights.least_level * (rules.max_kwh - rules.reserve_kwh)
        counted = (now.plug == NO_PLUG) & (command.plug == NO_PLUG)
        counted &= (now.end_kwh >= least_kwh) | (rules.kwh_per_min == 0)
        busy_min = np.where(counted, now.end_min - now.now_min, np.inf)
        for day in np.flatnonzero((busy_min <= 0).any(axis=1)):
            end_km = np.stack([now.end_x_km[day], now.end_y_km[day]])
            own, idle, arcs = _network(weights, zones, self._spread, demand, end_km, busy_min[day])
            solver = SimpleMinCostFlow()
            added = solver.add_arcs_with_capacity_and_unit_cost(*arcs)
            supplies = np.concatenate([idle, np.zeros(count, int), [-idle.sum()]])
            solver.set_nodes_supplies(np.arange(len(supplies)), supplies)
            solver.solve()
            _assign(arcs, solver.flows(added), zones.km, self._hop, own, end_km, command.zone[day])


@kernel
def _network(
    weights: Weights,
    zones: Zones,
    spread: np.ndarray,
    demand: np.ndarray,
    end_km: np.ndarray,
    busy_min: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, Arcs]:
    """Each idle vehicle's zone, each zone's idle vehicles, and the arcs."""
    count, own = len(demand), np.full(len(busy_min), NO_ZONE)
    idle, arriving = np.zeros(count, np.int64), np.zeros(count)
    idle_total, supply, shares = 0, 0.0, 1e-9
    for index in range(len(own)):
        if busy_min[index] < weights.arriving_rides:
            zone = zone_at(zones.km, end_km[0, index], end_km[1, index])
            part = 1 - busy_min[index] / weights.arriving_rides
            supply += part
            if busy_min[index] <= 0:
                own[index], idle[zone], idle_total = zone, idle[zone] + 1, idle_total + 1
            else:
                for other in range(count):
                    arriving[other] += part * spread[zone, other]
    for zone in range(count):
        shares += demand[zone] ** weights.exponent
    rows, size = np.empty((4, count * (count + idle_total + 1)), np.int64), 0
    for zone in range(count):
        fair = supply * demand[zone] ** weights.exponent / shares
        due = fair ** (1 - weights.by_demand) * demand[zone] ** weights.by_demand
        for seat in range(min(idle[zone] + int(2 * due) + 3, idle_total)):
            worth_min = weights.worth_rides * due / (due + arriving[zone] + seat + 1)
            rows[0, size], rows[1, size], rows[2, size] = count + zone, 2 * count, 1
            rows[3, size], size = -int(COST_SCALE * worth_min), size + 1
        for other in range(count * (idle[zone] > 0)):
            drive_min = max(zones.drive_min[zone, other] + weights.stay_rides, 0.01) * (
                other != zone
            )
            if drive_min <= weights.worth_rides:
                rows[0, size], rows[1, size], rows[2, size] = zone, count + other, idle[zone]
                rows[3, size], size = int(COST_SCALE * drive_min), size + 1
    return own, idle, Arcs(rows[0, :size], rows[1, :size], rows[2, :size], rows[3, :size])


@kernel
def _assign(
    arcs: Arcs,
    flows: np.ndarray,
    zone_km: np.ndarray,
    hop: np.ndarray,
    own: np.ndarray,
    end_km: np.ndarray,
    sent: np.ndarray,
) -> None:
    """For each unit of flow between two zones, send the vehicle nearest to the first hop."""
    for arc in range(len(flows)):
        start, end = arcs.tail[arc], arcs.head[arc] - len(hop)
        for _ in range(flows[arc] * (start < len(hop) and start != end)):
            to, nearest, least = hop[start, end], 0, np.inf
            for index in range(len(own)):
                km2 = (end_km[0, index] - zone_km[to, 0]) ** 2 + (
                    end_km[1, index] - zone_km[to, 1]
                ) ** 2
                if own[index] == start and km2 < least:
                    nearest, least = index, km2
            sent[nearest], own[nearest] = to, NO_ZONE
