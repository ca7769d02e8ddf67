"""`mpc`: the tuned rule, whose close calls are settled by rollouts on sampled futures."""

import numpy as np

from voltarena.baselines.dial_a_ride.belief import Futures, assume_present
from voltarena.baselines.dial_a_ride.cost_to_go import cost_to_go
from voltarena.baselines.dial_a_ride.rollouts import Move, Rollouts, relative_work, with_moves
from voltarena.envs.dial_a_ride import NO_PLUG, Command, DialARideScenario, Present
from voltarena.envs.policy import Briefing, Policy, Situation

#: A rollout's length in mean rides. Longer ones drown a move's effect in the dispatcher's noise.
ROLLOUT_RIDES = 2.2
#: Each round shares its rollouts among the moves that are left, then drops the worse half.
ROUNDS, ROLLOUTS, MOVES = 3, 32, 7
NUDGED_COPIES = 16
LEVEL_SHARE = -0.15
#: The rule is usually right, so a move starts as if it had lost this much on so many futures.
#: Costs are in units of a mean ride's time, at the prices of idling and of delay.
PRIOR_LOSS, PRIOR_FUTURES = 0.08, 4
#: About the standard deviation of a move's effect on one future, in the same units.
NOISE = 0.25
#: Rollouts get fewer once `relative_work` times their steps passes this, down to a third.
MAX_WORK = 20


class Mpc(Policy):
    """Races a few changes to the rule's orders against them, on the same sampled futures.

    Args:
        effort: Scales its work, which is fixed and not measured in time.
    """

    def __init__(self, effort: float = 1.0) -> None:
        self._effort = effort

    def reset(self, briefing: Briefing) -> None:
        scenario: DialARideScenario = briefing.scenario
        self._day, self._rngs = Rollouts(scenario, 1), briefing.rngs
        self._steps = self._day.steps_in(ROLLOUT_RIDES)
        affordable = min(MAX_WORK / (relative_work(scenario) * self._steps), 1)
        too_large = affordable < 1 / 3
        self.notes = ["the day is too large for rollouts, so it played `tuned`"] * too_large
        self._searches = not (too_large or scenario.fleet.petrol)
        self._target_kwh = np.zeros((briefing.num_worlds, scenario.fleet.vehicles))
        if self._searches:
            self._prepare(scenario, max(round(ROLLOUTS * self._effort * affordable), 4))

    def _prepare(self, scenario: DialARideScenario, rollouts: int) -> None:
        demand, costs = self._day.world.region.demand, scenario.costs
        per_day = demand.per_day(scenario.requests.count)
        self._futures = Futures(
            demand.typical, per_day, self._steps * scenario.step_min, self._day.world.region.roads
        )
        self._batch, self._cost = Rollouts(scenario, rollouts), cost_to_go(scenario, self._effort)
        for each in (self._day, self._batch):
            each.load([self._futures.blank()] * each.count)
        minute_eur = costs.idle_eur_per_min + costs.delay_eur_per_min
        self._ride_eur = minute_eur * self._day.rule.survey.ride_min

    def act(self, situation: Situation[Present], command: Command) -> None:
        now, world = situation.now, self._day.world
        self._day.order(now, command)
        if not self._searches:
            return
        world.steps_done = situation.step
        for day, rng in enumerate(self._rngs):
            assume_present(world, now, day, self._target_kwh[day])
            orders = type(command)(*(field[day : day + 1] for field in command))
            winners = self._race(orders, self._moves(orders, rng), now.now_min, rng)
            for vehicle, plug, target_kwh in _compatible(winners):
                command.plug[day, vehicle], command.target_kwh[day, vehicle] = plug, target_kwh
        np.copyto(self._target_kwh, command.target_kwh, where=command.plug != NO_PLUG)

    def _moves(self, orders: Command, rng: np.random.Generator) -> list[Move]:
        """The closest calls, and a lower level for an order or two."""
        batch = self._batch
        batch.restore(self._day, [0] * min(NUDGED_COPIES, batch.count))
        count = max(MOVES * batch.count // ROLLOUTS, 1)
        levels = batch.other_levels(orders, [LEVEL_SHARE])[: count // 4]
        return (levels + batch.close_calls(orders, rng))[:count]

    def _race(
        self, orders: Command, moves: list[Move], now_min: float, rng: np.random.Generator
    ) -> list[Move]:
        """The moves that are expected to save money, the best first, by successive halving."""
        total_eur = np.full(len(moves), PRIOR_FUTURES * PRIOR_LOSS * self._ride_eur)
        futures = 0
        for rounds_left in reversed(range(ROUNDS)):
            if not moves:
                break
            changes_eur = self._changes_eur(orders, moves, now_min, rng)
            total_eur, futures = total_eur + changes_eur.sum(axis=0), futures + len(changes_eur)
            doubt_eur = NOISE * self._ride_eur / futures**0.5 if rounds_left else 0.0
            kept = np.argsort(total_eur, kind="stable")[: (len(moves) + 1) // 2]
            kept = kept[total_eur[kept] / (futures + PRIOR_FUTURES) < doubt_eur]
            moves, total_eur = [moves[index] for index in kept], total_eur[kept]
        return moves

    def _changes_eur(
        self, orders: Command, moves: list[Move], now_min: float, rng: np.random.Generator
    ) -> np.ndarray:
        """(futures, moves): what each move adds to the day's cost, on futures drawn anew."""
        batch, options = self._batch, [[], *([move] for move in moves)]
        futures = self._futures.draw(now_min, batch.count // len(options), rng)
        batch.restore(self._day, [0] * (len(futures) * len(options)))
        batch.world.days.requests[:] = futures.repeat(len(options), axis=0)
        batch.play(self._steps, with_moves(orders, options * len(futures)))
        cost = self._cost.of(batch.world).reshape(len(futures), -1)
        return cost[:, 1:] - cost[:, :1]


def _compatible(moves: list[Move]) -> list[Move]:
    """Each was tried alone, so of those that share a vehicle or a plug only the first is kept."""
    kept: list[Move] = []
    for move in moves:
        if not any(move.vehicle == k.vehicle or move.plug == k.plug != NO_PLUG for k in kept):
            kept.append(move)
    return kept
