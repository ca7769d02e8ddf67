"""Policies that match vehicles to plugs once a decision epoch, by solving Ma's P2 exactly."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voltarena.baselines.dial_a_ride.assignment import match
from voltarena.baselines.dial_a_ride.rules import SEE_INBOUND, THRESHOLD_LEVEL, PaperRule, tour_end
from voltarena.baselines.rule import Parameter
from voltarena.envs.compile import kernel
from voltarena.envs.dial_a_ride.parts.travel import charge_min, reach_min, to_station
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import NO_PLUG, TOLERANCE_KWH, Command, Present
from voltarena.envs.policy import Briefing, Situation

EPOCH_MIN = Parameter("policies.epoch_min", 10, 90, "Minutes between decisions", step=10)


def epoch_at(scenario: DialARideScenario, now_min: float) -> int:
    return math.floor(round((now_min - scenario.open_min) / scenario.policies.epoch_min, 9))


class EpochPolicy(PaperRule):
    """Acts at the first step of each epoch, whatever the length of the world's steps."""

    def reset(self, briefing: Briefing) -> None:
        super().reset(briefing)
        self._epoch = -1

    def act(self, situation: Situation[Present], command: Command) -> None:
        now = situation.now
        command.plug[:], command.target_kwh[:] = NO_PLUG, 0.0
        epoch = epoch_at(self.scenario, now.now_min)
        if epoch == self._epoch or self.scenario.fleet.petrol:
            return
        target_kwh = self.targets_kwh(now, range(self._epoch + 1, epoch + 1))
        self._epoch = epoch
        due = (now.plug == NO_PLUG) & (target_kwh > now.end_kwh + TOLERANCE_KWH)
        days, vehicles = np.divmod(np.flatnonzero(due), due.shape[1])
        first = np.searchsorted(days, np.arange(len(due) + 1))
        free_min = self.plugs_free_min(now)
        for day in np.flatnonzero(np.diff(first)).tolist():
            waiting = vehicles[first[day] : first[day + 1]]
            cost, plugs = _assignment_costs(now, free_min[day], target_kwh[day], day, waiting)
            rows, columns = match(cost)
            command.plug[day, waiting[rows]] = plugs[columns]
        np.copyto(command.target_kwh, target_kwh, where=command.plug != NO_PLUG)

    @abstractmethod
    def targets_kwh(self, now: Present, epochs: range) -> np.ndarray:
        """(worlds, vehicles) levels to charge to, or 0, given the epochs that have just begun."""

    def plugs_free_min(self, now: Present) -> np.ndarray:
        """(worlds, plugs) times until which the plugs are taken; infinite for those left out."""
        free_min = now.plug_booked_min if self.scenario.policies.see_inbound else now.plug_free_min
        return free_min.copy()


class Ocp(EpochPolicy):
    """Ma and Xie's OCP: vehicles below the threshold charge in full, with least idle time."""

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "threshold_level": THRESHOLD_LEVEL,
        "see_inbound": SEE_INBOUND,
        "epoch_min": EPOCH_MIN,
    }

    def targets_kwh(self, now: Present, epochs: range) -> np.ndarray:
        low = now.end_kwh < self.scenario.policies.threshold_level * now.rules.battery_kwh
        return low * now.rules.max_kwh


class OcpAvailable(Ocp):
    """Ma and Xie's OCP-A: the same among the plugs that nobody uses or is heading for."""

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "threshold_level": THRESHOLD_LEVEL,
        "epoch_min": EPOCH_MIN,
    }

    def plugs_free_min(self, now: Present) -> np.ndarray:
        return np.where(now.plug_booked_min <= now.now_min, 0.0, np.inf)


@kernel
def _assignment_costs(
    now: Present, free_min: np.ndarray, target_kwh: np.ndarray, day: int, vehicles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Driving, waiting and charging time (Ma's Eq. 22) of each vehicle at each plug it can reach.

    Returns the (vehicles, n) times, and the n plugs that some vehicle can reach.
    """
    rules, network = now.rules, now.network
    cost = np.full((len(vehicles), len(free_min)), np.inf)
    usable = np.zeros(len(free_min), np.bool_)
    for row, vehicle in enumerate(vehicles):
        start, leave_min = tour_end(now, day, vehicle), now.end_min[day, vehicle]
        energy_kwh = now.end_kwh[day, vehicle]
        within_min = reach_min(rules, network, start, energy_kwh)
        for station in range(len(network.station_kw)):
            access_min, used_min = to_station(rules, network, station, start, leave_min)
            if used_min > within_min:
                continue
            arrive_kwh = energy_kwh - rules.kwh_per_min * used_min
            power_kw = network.station_kw[station]
            busy_min = access_min + charge_min(rules, arrive_kwh, target_kwh[vehicle], power_kw)
            for plug in range(network.first_plug[station], network.first_plug[station + 1]):
                wait_min = max(free_min[plug] - leave_min - access_min, 0.0)
                cost[row, plug] = busy_min + wait_min
                usable[plug] |= wait_min < np.inf
    plugs = np.flatnonzero(usable)
    kept = np.empty((len(vehicles), len(plugs)))
    for row in range(len(vehicles)):
        for column in range(len(plugs)):
            kept[row, column] = cost[row, plugs[column]]
    return kept, plugs
