"""Copies of a day that the tuned rule plays on, for `mpc` and `best-known` to search among."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from voltarena.baselines.dial_a_ride.flow import Flow
from voltarena.baselines.dial_a_ride.offers import NUDGE
from voltarena.baselines.dial_a_ride.surplus import Surplus
from voltarena.baselines.generic import Team
from voltarena.baselines.tuned import tuned_policy
from voltarena.envs.dial_a_ride import Command, DialARide, DialARideScenario, Instance
from voltarena.envs.dial_a_ride.parts.region import region_of
from voltarena.envs.dial_a_ride.state import Days, Present
from voltarena.envs.episodes import read_only
from voltarena.envs.policy import Briefing

#: The work of a day of `dial-a-ride-paper`, in the units of `relative_work`.
PAPER_WORK = 2200
#: Standard deviations of a nudge: its bonus in mean rides, its pull in minutes for each minute's
#: drive, and its energy as a share of the usable energy.
BONUS_RIDES, PULL, ENERGY_SHARE = 0.5, 0.4, 0.1
#: The share of the vehicles that each copy nudges in search of moves.
MOVED_SHARE = 0.5


class Move(NamedTuple):
    """One vehicle's order, in place of the rule's. `NO_PLUG` withholds the rule's."""

    vehicle: int
    plug: int
    target_kwh: float


def relative_work(scenario: DialARideScenario) -> float:
    """Roughly how long a day takes to simulate, if one of `dial-a-ride-paper` takes 1."""
    region, vehicles = region_of(scenario), scenario.fleet.vehicles
    requests = region.demand.per_day(scenario.requests.count)
    each_step = vehicles * (0.2 + vehicles / 1000) + len(region.plug_kw) / 2000
    return (requests * (0.5 + vehicles / 100) + scenario.horizon * each_step) / PAPER_WORK


def with_moves(orders: Command, moves: Sequence[Sequence[Move]]) -> Command:
    """A row for each list of moves: the orders of one day, changed by them."""
    command = type(orders)(*(np.repeat(field, len(moves), axis=0) for field in orders))
    for row, changes in enumerate(moves):
        for vehicle, plug, target_kwh in changes:
            command.plug[row, vehicle], command.target_kwh[row, vehicle] = plug, target_kwh
    return command


class Rollouts:
    """A batch of days in the world's own simulation, and the rule that plays them.

    That is `tuned`, with some of its parameters multiplied by `factors`.
    """

    def __init__(
        self, scenario: DialARideScenario, count: int, factors: Mapping[str, float] | None = None
    ) -> None:
        world, tuned = DialARide(scenario, count), tuned_policy(scenario)
        rule, *others = tuned.members if isinstance(tuned, Team) else [tuned]
        #: Sends idle vehicles to zones, if there are some and `tuned` does.
        self.flow = cast(Flow, others[0]) if others and world.zones else None
        if self.flow:
            self.flow.reset(Briefing(scenario, ()))
        assert isinstance(rule, Surplus), "it is the best rule on every built-in scenario"
        values = rule.values_in(scenario)
        for name, factor in (factors or {}).items():
            rule.set({name: min(factor * values[name], rule.parameters[name].high)})
        rule.reset(Briefing(scenario, ()))
        self.world, self.rule, self.count = world, rule, count
        # Read-only like the one that a policy gets, or else the rule would be compiled twice.
        self._network = read_only(world.network)

    def load(self, instances: Sequence[Instance]) -> None:
        """Start `count` days."""
        self.world.num_worlds = self.count
        self.world.load(instances)
        self._all_days = self.world.days

    def steps_in(self, rides: float) -> int:
        """The number of steps that last about as long as some mean rides."""
        return max(round(rides * self.rule.survey.ride_min / self.rule.survey.step_min), 1)

    def orders(self, nudges: np.ndarray | None = None) -> Command:
        """What the rule orders now."""
        command, now = (
            self.world.blank_command(),
            self.world.present()._replace(network=self._network),
        )
        self.order(now, command, nudges)
        return command

    def order(self, now: Present, command: Command, nudges: np.ndarray | None = None) -> None:
        self.rule.order(
            now, np.zeros(command.plug.shape, NUDGE) if nudges is None else nudges, command
        )
        if self.flow:
            self.flow.send(now, command)

    def play(self, steps: int, first: Command | None = None) -> None:
        """Follow the rule for some steps, or until closing. `first` replaces its first orders."""
        for step in range(min(steps, self.world.horizon - self.world.steps_done)):
            self.world.step(self.orders() if step or first is None else first, decoded=True)

    def restore(self, source: "Rollouts", rows: Sequence[int] | np.ndarray) -> None:
        """Go on from some days of a batch, which may be this one, and play only that many."""
        theirs = source.world.days
        ours = self.world.days = Days(*(array[: len(rows)] for array in self._all_days))
        self.world.num_worlds, self.world.steps_done = len(rows), source.world.steps_done
        stops = max(int(theirs.vehicles["stops"].max()), 1)
        pairs = [
            (ours.vehicles, theirs.vehicles),
            (ours.tours[:, :, :stops], theirs.tours[:, :, :stops]),
            (ours.ledgers, theirs.ledgers),
            (ours.plugs, theirs.plugs),
            (ours.price_per_kwh, theirs.price_per_kwh),
            (ours.progress[:, None], theirs.progress[:, None]),
        ]
        for own, other in pairs:  # as bytes, since NumPy copies records field by field
            own.view(np.uint8)[:] = other.view(np.uint8)[rows]

    def random_nudges(self, rng: np.random.Generator, share: float) -> np.ndarray:
        """Nudges for a share of the vehicles, large enough to change a close decision."""
        rules = self.world.rules
        bonus_min, pull = BONUS_RIDES * self.rule.survey.ride_min, PULL * rules.min_per_km
        scale = np.array(
            [bonus_min, pull, pull, ENERGY_SHARE * (rules.max_kwh - rules.reserve_kwh)]
        )
        nudges = np.zeros((*self.world.days.vehicles.shape, len(scale)))
        chosen = rng.random(self.world.days.vehicles.shape) < share
        nudges[chosen] = scale * rng.standard_normal((chosen.sum(), len(scale)))
        return nudges.view(NUDGE)[..., 0]

    def close_calls(self, orders: Command, rng: np.random.Generator) -> list[Move]:
        """Where the rule, when nudged, uses another station than in `orders`, or none.

        All days must be in one state. The moves that most of them make come first.
        """
        nudged, station = (
            self.orders(self.random_nudges(rng, MOVED_SHARE)),
            self.world.network.station,
        )
        station = np.append(station, -1)  # that of `NO_PLUG`
        found: dict[tuple[int, int], list[Move]] = {}
        for row, vehicle in np.argwhere(station[nudged.plug] != station[orders.plug]).tolist():
            move = Move(vehicle, int(nudged.plug[row, vehicle]), nudged.target_kwh[row, vehicle])
            found.setdefault((vehicle, station[move.plug]), []).append(move)
        alike = sorted(found.values(), key=len, reverse=True)
        return [sorted(moves, key=lambda move: move.target_kwh)[len(moves) // 2] for moves in alike]

    def other_levels(self, orders: Command, shares: Sequence[float]) -> list[Move]:
        """Each of `orders`, with its level changed by each of some shares of the usable energy."""
        rules, energy_kwh = self.world.rules, self.world.days.vehicles["end_kwh"][0]
        moves = []
        for share in shares:
            change_kwh = share * (rules.max_kwh - rules.reserve_kwh)
            for vehicle in np.flatnonzero(orders.plug[0] >= 0).tolist():
                old_kwh = orders.target_kwh[0, vehicle]
                new_kwh = min(old_kwh + change_kwh, rules.max_kwh)
                if new_kwh > energy_kwh[vehicle] and new_kwh != old_kwh:
                    moves.append(Move(vehicle, int(orders.plug[0, vehicle]), new_kwh))
        return moves
