"""Ma's two-stage policy: a recharge plan for each vehicle (P1), then a matching each epoch (P2)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from voltarena.baselines.dial_a_ride.epoch_policies import EPOCH_MIN, EpochPolicy
from voltarena.baselines.dial_a_ride.recharge import plan_recharge
from voltarena.baselines.dial_a_ride.rules import SEE_INBOUND, THRESHOLD_LEVEL, Nearest
from voltarena.baselines.rule import Parameter
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import (
    NEVER,
    NO_PLUG,
    PRICE_SLOT_MIN,
    TOLERANCE_KWH,
    Command,
    Present,
)
from voltarena.envs.dial_a_ride.world import DialARide
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Briefing, Situation
from voltarena.envs.seeds import seeds_of

#: The history has steps of its own, so that the plan is the same whatever the world's step.
HISTORY_STEP_MIN = 10.0


class History(NamedTuple):
    """Means over the history days."""

    #: (vehicles, epochs): driving time at the usual speed, in service and to chargers.
    drive_min: np.ndarray
    #: (epochs,): the wait of a vehicle that arrives at a charger in that epoch.
    wait_min: np.ndarray


def history_of(scenario: DialARideScenario) -> History:
    """Driving and queues under `nearest`, on the first training days."""
    epoch_min, days = scenario.policies.epoch_min, scenario.policies.history_days
    span_min = scenario.close_min - scenario.open_min
    epochs = max(int(np.ceil(round(span_min / epoch_min, 9))), 1)
    episodes = Episodes(scenario.model_copy(update={"step_min": HISTORY_STEP_MIN}), days)
    rule = Nearest()
    episodes.reset(seeds_of("train", days))
    rule.reset(episodes.briefing(rule))
    world = episodes.world
    assert isinstance(world, DialARide)
    vehicles, ledgers = world.days.vehicles, world.days.ledgers
    driven_min = np.zeros((world.horizon + 1, scenario.fleet.vehicles))
    waited_min, arrivals = np.zeros(epochs), np.zeros(epochs)
    while not world.finished:
        before_min = vehicles["start_min"].copy()
        episodes.step(episodes.command_of(rule))
        range_min = ledgers["service_range_min"] + ledgers["access_range_min"]
        driven_min[world.steps_done] = range_min.mean(axis=0)
        queued = vehicles[(vehicles["start_min"] != before_min) & (vehicles["start_min"] < NEVER)]
        epoch = np.minimum((queued["arrive_min"] - scenario.open_min) // epoch_min, epochs - 1)
        np.add.at(waited_min, epoch.astype(int), queued["start_min"] - queued["arrive_min"])
        np.add.at(arrivals, epoch.astype(int), 1)
    step_edges = [world.clock_min(step) for step in range(world.horizon + 1)]
    epoch_edges = scenario.open_min + epoch_min * np.arange(epochs + 1)
    drive_min = np.diff([np.interp(epoch_edges, step_edges, so_far) for so_far in driven_min.T])
    return History(drive_min, waited_min / np.maximum(arrivals, 1))


def planned_targets_kwh(
    scenario: DialARideScenario,
    history: History,
    now: Present,
    price_per_kwh: np.ndarray,
    spare_share: float = 0.0,
) -> np.ndarray:
    """(vehicles, epochs): the level that P1 charges to in each epoch, or 0."""
    rules, settings = now.rules, scenario.policies
    middle_min = scenario.open_min + settings.epoch_min * (np.arange(len(history.wait_min)) + 0.5)
    prices = price_per_kwh.take((middle_min // PRICE_SLOT_MIN).astype(int), mode="wrap")
    # Ma plans with a fast charger's power on every network, and leaves slower ones to P2.
    fast_kw = min(scenario.fast_chargers.power_kw, scenario.fleet.max_charge_kw or np.inf)
    max_charge_kwh = max(now.network.station_kw.max(), fast_kw) * settings.epoch_min / 60
    least_kwh = rules.reserve_kwh + spare_share * (rules.max_kwh - rules.reserve_kwh)
    targets_kwh = np.zeros_like(history.drive_min)
    for vehicle, drive_min in enumerate(history.drive_min):
        use_kwh = drive_min * rules.kwh_per_min
        # P1 starts full, so a lower start is as if the difference were used at once.
        use_kwh[0] += rules.max_kwh - rules.start_kwh
        use_kwh[0] = min(use_kwh[0], rules.max_kwh - least_kwh + max_charge_kwh)
        use_kwh[1:] = np.minimum(use_kwh[1:], max_charge_kwh)
        stop_eur = settings.stop_eur + rules.idle_eur_per_min * (drive_min + history.wait_min)
        plan = plan_recharge(use_kwh, prices, stop_eur, rules.max_kwh, least_kwh, max_charge_kwh)
        level_kwh = np.minimum(plan.energy_kwh[:-1] + plan.charge_kwh, rules.max_kwh)
        targets_kwh[vehicle] = np.where(plan.charge_kwh > TOLERANCE_KWH, level_kwh, 0.0)
    return targets_kwh


class TwoStage(EpochPolicy):
    """Vehicles charge when their plan says so, and only then.

    One that gets no plug is matched again in the next epoch.
    """

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "threshold_level": replace(
            THRESHOLD_LEVEL, description="The threshold of `nearest` on the days that it plans from"
        ),
        "see_inbound": SEE_INBOUND,
        "epoch_min": EPOCH_MIN,
        "stop_eur": Parameter("policies.stop_eur", 0, 30, "Fixed cost of a stop in the plan"),
        "margin": Parameter(0, -0.2, 0.6, "Share by which the plan overstates a vehicle's driving"),
        "spare_share": Parameter(
            0, 0, 0.6, "Share of the usable energy that the plan keeps on top of the reserve"
        ),
    }

    def reset(self, briefing: Briefing) -> None:
        super().reset(briefing)
        values, history = self.values_in(self.scenario), history_of(self.scenario)
        self._history = history._replace(drive_min=history.drive_min * (1 + values["margin"]))
        self._spare_share = values["spare_share"]
        self._plans_kwh: np.ndarray | None = None
        self._pending_kwh = np.zeros((briefing.num_worlds, self.scenario.fleet.vehicles))

    def targets_kwh(self, now: Present, epochs: range) -> np.ndarray:
        if self._plans_kwh is None:
            prices, plan_of_world = np.unique(now.price_per_kwh, axis=0, return_inverse=True)
            plans = [
                planned_targets_kwh(self.scenario, self._history, now, row, self._spare_share)
                for row in prices
            ]
            self._plans_kwh = np.stack(plans)[plan_of_world]
        for epoch in epochs:
            planned_kwh = self._plans_kwh[:, :, epoch]
            np.copyto(self._pending_kwh, planned_kwh, where=planned_kwh > 0)
        self._pending_kwh[(now.plug == NO_PLUG) & (now.end_kwh >= self._pending_kwh)] = 0
        return self._pending_kwh.copy()

    def act(self, situation: Situation[Present], command: Command) -> None:
        super().act(situation, command)
        self._pending_kwh[command.plug != NO_PLUG] = 0
