"""A search for the deviation that saves one company most, while the other follows a policy.

Every deviation is played through the world, so the other company reacts to it. The best is chosen
for each day, with hindsight. The search is local, so a gain is a lower estimate.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from voltarena.baselines.generic import Team
from voltarena.baselines.shared_charging.greedy import Greedy
from voltarena.baselines.shared_charging.matching import Starts
from voltarena.baselines.shared_charging.pooling import Pooling
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.policy import Briefing, Policy, Situation
from voltarena.envs.shared_charging import SharedCharging
from voltarena.envs.shared_charging.parts.scaling import scales_of
from voltarena.envs.shared_charging.scenario import SharedChargingScenario
from voltarena.envs.shared_charging.state import NOBODY, Command, Present

#: A company tries renting the chargers nearest its EVs, and moving those EVs that drive farthest.
CHARGERS_TRIED, VEHICLES_TRIED = 6, 20
#: These bound the memory: days searched at once, and EVs × chargers in one batch of replays.
BATCH_DAYS, BATCH_CELLS = 100, 200_000


class Deviation(NamedTuple):
    """What one company does on one day."""

    episode: int
    company: int
    #: (rounds, chargers) what it asks to rent.
    asks: np.ndarray
    #: The (EV, charger) pairs that it leaves out when it matches its EVs to chargers.
    barred: tuple[tuple[int, int], ...] = ()


class Outcome(NamedTuple):
    deviation: Deviation
    cents: int
    #: (vehicles,) where each EV charged, and (chargers,) who rented each.
    charger: np.ndarray
    renter: np.ndarray


Move = Callable[[Deviation], Deviation]


def deviation_gains(
    scenario: SharedChargingScenario,
    policy: Policy,
    seeds: Sequence[int],
    time_limit: float | None = None,
) -> np.ndarray:
    """(seeds, companies) the money that each saves by the best deviation found, or else 0."""
    parts = (seeds[first : first + BATCH_DAYS] for first in range(0, len(seeds), BATCH_DAYS))
    return np.concatenate([_Search(scenario, policy, part, time_limit).gains() for part in parts])


class _Search:
    """Starts from several rentals, improves the best, and then improves the schedule on them."""

    def __init__(
        self,
        scenario: SharedChargingScenario,
        policy: Policy,
        seeds: Sequence[int],
        time_limit: float | None,
    ) -> None:
        self._scenario, self._policy, self._time_limit = scenario, policy, time_limit
        self._seeds, world = seeds, SharedCharging(scenario, 1)
        self._instances = [world.generate(seed) for seed in seeds]
        self._rounds = world.rounds
        #: By (episode, company), the best deviation so far.
        self._best: dict[tuple[int, int], Outcome] = {}

    def gains(self) -> np.ndarray:
        self._try(list(self._starting_points()))
        self._climb(self._other_rentals)
        self._climb(self._other_chargers)
        followed = self._play(self._policy, range(len(self._seeds))).now.ledger.sum(axis=2)
        deviated = np.reshape([self._best[at].cents for at in np.ndindex(followed.shape)], (-1, 2))
        gains: np.ndarray = np.maximum(followed - deviated, 0) / 100
        return gains

    def _starting_points(self) -> Iterator[Deviation]:
        """The rentals of the policy and of each rule; none; and one charger, early or late."""
        rules = [self._asks_of(policy) for policy in (self._policy, Greedy(), Pooling())]
        for episode, company in np.ndindex(len(self._seeds), 2):
            nothing = np.zeros_like(rules[0][episode, company])
            options = [nothing, *(asks[episode, company] for asks in rules)]
            for charger in self._nearest_chargers(episode, company):
                for step in (0, -1):
                    options.append(nothing.copy())
                    options[-1][step, charger] = True
            for asks in {asks.tobytes(): asks for asks in options}.values():
                yield Deviation(episode, company, asks)

    def _other_rentals(self, outcome: Outcome) -> Iterator[Move]:
        """Drop a charger, add one, or both."""
        episode, company = outcome.deviation[:2]
        own = np.flatnonzero(outcome.renter == company).tolist()
        others = [each for each in self._nearest_chargers(episode, company) if each not in own]
        # With fewer than two, the starting points have covered all but an addition.
        for dropped in [NOBODY, *own[:CHARGERS_TRIED]] if len(own) > 1 else [NOBODY] * len(own):
            for added in (NOBODY, *others):
                if dropped != added:
                    yield partial(_exchanged, dropped, added)

    def _other_chargers(self, outcome: Outcome) -> Iterator[Move]:
        """Keep one EV from the charger that it used, so that it takes another or waits."""
        day = self._instances[outcome.deviation.episode]
        own = day.company == outcome.deviation.company
        fleet = np.flatnonzero(own & (outcome.charger != NOBODY))
        travel = day.travel_cents[fleet, outcome.charger[fleet]]
        for vehicle in fleet[np.argsort(-travel, kind="stable")[:VEHICLES_TRIED]].tolist():
            yield partial(_barred, vehicle, int(outcome.charger[vehicle]))

    def _nearest_chargers(self, episode: int, company: int) -> list[int]:
        day = self._instances[episode]
        travel = day.travel_cents[day.company == company].sum(axis=0)
        return [int(charger) for charger in np.argsort(travel, kind="stable")[:CHARGERS_TRIED]]

    def _climb(self, moves_from: Callable[[Outcome], Iterator[Move]]) -> None:
        """Make each company's best move, and try its other good ones again, until none is left."""
        moves = [(at, move) for at, best in self._best.items() for move in moves_from(best)]
        while moves:
            before = dict(self._best)
            outcomes = self._try([move(before[at].deviation) for at, move in moves])
            moves = [
                (at, move)
                for (at, move), outcome in zip(moves, outcomes, strict=True)
                if outcome.cents < before[at].cents and outcome is not self._best[at]
            ]

    def _try(self, deviations: list[Deviation]) -> list[Outcome]:
        """Play the deviations, and keep each that is its company's best so far."""
        size = max(BATCH_CELLS // self._instances[0].travel_cents.size, 1)
        outcomes = []
        for first in range(0, len(deviations), size):
            batch = deviations[first : first + size]
            team = Team([self._policy, _Deviates(batch)])
            state = self._play(team, [each.episode for each in batch]).now
            for row, each in enumerate(batch):
                cents = int(state.ledger[row, each.company].sum())
                outcomes.append(Outcome(each, cents, state.charger[row], state.renter[row]))
                at = each.episode, each.company
                if at not in self._best or cents < self._best[at].cents:
                    self._best[at] = outcomes[-1]
        return outcomes

    def _play(self, policy: Policy, episodes: Sequence[int]) -> SharedCharging:
        seeds, days = [self._seeds[n] for n in episodes], [self._instances[n] for n in episodes]
        played = play(self._scenario, policy, seeds, instances=days, time_limit=self._time_limit)
        assert isinstance(played.world, SharedCharging)
        return played.world

    def _asks_of(self, policy: Policy) -> np.ndarray:
        """(episodes, companies, rounds, chargers) what each asks for when both follow `policy`."""
        episodes, asks = Episodes(self._scenario, len(self._seeds)), []
        episodes.reset(self._seeds, self._instances)
        policy.reset(episodes.briefing(policy, self._time_limit))
        for _ in range(self._rounds):
            command = episodes.command_of(policy)
            episodes.step(command)
            asks.append(command.rent)
        return np.stack(asks, axis=2)


def _exchanged(dropped: int, added: int, deviation: Deviation) -> Deviation:
    chargers = np.arange(deviation.asks.shape[1])
    asks = deviation.asks & (chargers != dropped)
    asks[0] |= chargers == added
    return deviation._replace(asks=asks)


def _barred(vehicle: int, charger: int, deviation: Deviation) -> Deviation:
    return deviation._replace(barred=(*deviation.barred, (vehicle, charger)))


class _Deviates(Policy):
    """Overwrites one company's part of the command in each episode.

    Its EVs yield to nobody: they are matched to all chargers that no EV with priority asks for.
    """

    def __init__(self, deviations: Sequence[Deviation]) -> None:
        self._deviations = deviations
        self._company = np.array([each.company for each in deviations])
        self._asks = np.stack([each.asks for each in deviations], axis=1)

    def reset(self, briefing: Briefing) -> None:
        scenario = briefing.scenario
        self._values = Pooling(look_ahead=1).values_in(scenario)
        self._fallback_cents = scales_of(scenario).fallback
        shape = briefing.num_worlds, scenario.vehicles.count, scenario.chargers.count
        self._barred = np.zeros(shape, bool)
        for episode, each in enumerate(self._deviations):
            for pair in each.barred:
                self._barred[episode][pair] = True

    def act(self, situation: Situation[Present], command: Command) -> None:
        hour, days, state = situation.now
        if hour < 0:
            command.rent[np.arange(len(self._company)), self._company] = self._asks[hour]
            return
        own = days.company == self._company[:, None]
        command.charger[own], command.hours[own] = NOBODY, 0
        rank, rivals = np.argsort(days.turn), np.nonzero(command.charger != NOBODY)
        claimed = rivals[0], command.charger[rivals]
        first_rank, free_at = np.full(state.free_at.shape, rank.shape[1]), state.free_at.copy()
        np.minimum.at(first_rank, claimed, rank[rivals])
        np.maximum.at(free_at, claimed, hour + command.hours[rivals])
        starts = Starts(situation.now, self._values, self._fallback_cents)
        at = starts.episode, starts.vehicle
        allowed = own[at][:, None] & ~self._barred[at] & (rank[at][:, None] < first_rank[at[0]])
        starts.choose(allowed, np.repeat(free_at[:, None], 2, axis=1), command)
