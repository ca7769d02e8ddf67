"""The papers' threshold rules: below a set level, charge in full after the last drop-off."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voltarena.baselines.rule import Parameter, Rule
from voltarena.envs.compile import inline_kernel, kernel, lean_kernel
from voltarena.envs.dial_a_ride.parts.travel import (
    SAME_PLACE_MIN,
    Place,
    charge_min,
    reach_min,
    to_station,
)
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import NO_PLUG, Command, Present
from voltarena.envs.policy import Briefing, Situation

#: The criteria by which a rule ranks plugs.
NEAREST_FREE, SOONEST_START, SOONEST_END = range(3)


THRESHOLD_LEVEL = Parameter(
    "policies.threshold_level", 0.1, 0.8, "Share of the battery below which a vehicle charges"
)
SEE_INBOUND = Parameter(
    "policies.see_inbound", 0, 1, "1 if a plug's queue counts the vehicles on their way", step=1
)


class PaperRule(Rule):
    """One of the papers' policies, whose parameters stand in for the scenario's `policies`."""

    def reset(self, briefing: Briefing) -> None:
        scenario: DialARideScenario = briefing.scenario
        fields = type(scenario.policies).model_fields
        tuned = {
            name: bool(value) if fields[name].annotation is bool else value
            for name, value in self.values_in(scenario).items()
            if name in fields
        }
        policies = scenario.policies.model_copy(update=tuned)
        self.scenario = scenario.model_copy(update={"policies": policies})


class _ThresholdRule(PaperRule):
    """A vehicle is sent in the step in which its tour ends, and the first to end chooses first."""

    criterion: ClassVar[int]
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "threshold_level": THRESHOLD_LEVEL,
        "see_inbound": SEE_INBOUND,
    }

    def act(self, situation: Situation[Present], command: Command) -> None:
        now, settings = situation.now, self.scenario.policies
        due = (now.end_kwh < settings.threshold_level * now.rules.battery_kwh) & (
            (now.plug == NO_PLUG) & (now.end_min < now.now_min + self.scenario.step_min)
        )
        command.plug[:], command.target_kwh[:] = NO_PLUG, 0.0
        if due.any() and now.rules.kwh_per_min:
            day, vehicle = np.nonzero(due)
            in_turn = np.lexsort([now.end_min[due], day])
            free_min = now.plug_booked_min if settings.see_inbound else now.plug_free_min
            orders = Command(command.plug, command.target_kwh)
            _order_in_turn(now, free_min, day[in_turn], vehicle[in_turn], self.criterion, orders)


class Nearest(_ThresholdRule):
    """Go to the nearest unoccupied plug, or where charging starts soonest if none is in reach."""

    criterion = NEAREST_FREE


class FirstCome(_ThresholdRule):
    """Go where driving and waiting take least time (Ma's Eq. 30)."""

    criterion = SOONEST_START


class FirstComeTotal(_ThresholdRule):
    """Go where driving, waiting and charging take least time (Ma and Xie's Eq. 21)."""

    criterion = SOONEST_END


@inline_kernel
def tour_end(now: Present, day: int, vehicle: int) -> Place:
    x, y = now.end_x_km[day, vehicle], now.end_y_km[day, vehicle]
    return Place(x, y, np.int64(now.end_node[day, vehicle]))


@kernel
def _order_in_turn(
    now: Present,
    plug_free_min: np.ndarray,
    days: np.ndarray,
    vehicles: np.ndarray,
    criterion: int,
    command: Command,
) -> None:
    """Choose a plug for each vehicle in turn, counting those chosen just before as taken."""
    free_min = np.empty(plug_free_min.shape[1])
    for turn in range(len(days)):
        day, vehicle = days[turn], vehicles[turn]
        if turn == 0 or day != days[turn - 1]:
            for plug in range(len(free_min)):
                free_min[plug] = plug_free_min[day, plug]
        plug, done_min = _best_plug(now, free_min, day, vehicle, criterion)
        if plug != NO_PLUG:
            free_min[plug] = done_min
            command.plug[day, vehicle], command.target_kwh[day, vehicle] = plug, now.rules.max_kwh


@lean_kernel
def _best_plug(
    now: Present, free_min: np.ndarray, day: int, vehicle: int, criterion: int
) -> tuple[int, float]:
    """The best plug in reach by a criterion, and the estimated end of charging there."""
    rules, network = now.rules, now.network
    start = tour_end(now, day, vehicle)
    energy_kwh, leave_min = now.end_kwh[day, vehicle], now.end_min[day, vehicle]
    in_reach_min, within_min = reach_min(rules, network, start, energy_kwh), np.inf
    best, best_done_min, best_rank = NO_PLUG, 0.0, (np.inf, np.inf, np.inf)
    for station in range(len(network.station_kw)):
        access_min, used_min = to_station(rules, network, station, start, leave_min)
        arrive_kwh = energy_kwh - rules.kwh_per_min * used_min
        if access_min > within_min or used_min > in_reach_min or arrive_kwh >= rules.max_kwh:
            continue
        charging_min = charge_min(rules, arrive_kwh, rules.max_kwh, network.station_kw[station])
        for plug in range(network.first_plug[station], network.first_plug[station + 1]):
            start_min = max(leave_min + access_min, free_min[plug])
            done_min = start_min + charging_min
            # Ranks compare lexicographically. Of tied plugs, the one that finishes first wins.
            if criterion == NEAREST_FREE:
                occupied = free_min[plug] > now.now_min
                distance_rank = np.rint(access_min / SAME_PLACE_MIN)
                rank = (1.0, start_min, done_min) if occupied else (0.0, distance_rank, done_min)
            else:
                ranked_min = start_min if criterion == SOONEST_START else done_min
                rank = (np.rint(ranked_min / SAME_PLACE_MIN), done_min, 0.0)
            if rank < best_rank:
                best, best_done_min, best_rank = plug, done_min, rank
                if criterion != NEAREST_FREE or rank[0] == 0:
                    # No station that is reached only after this moment can be better.
                    to_beat_min = done_min if criterion == SOONEST_END else start_min
                    within_min = min(within_min, to_beat_min - leave_min + SAME_PLACE_MIN)
    return best, best_done_min
