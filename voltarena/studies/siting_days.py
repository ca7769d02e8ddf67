"""The lower level of siting: the days that a fleet has with a given layout of fast chargers."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from voltarena.baselines.layouts import Layout
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.episodes import play
from voltarena.envs.loading import load_scenario
from voltarena.envs.scenario import Scenario
from voltarena.evaluation.jobs import Workers
from voltarena.evaluation.policies import PolicyLike, make_policy
from voltarena.results import ChargerSite

#: Each metric of the world, and `cost_eur`, with a value for each day.
Days = dict[str, np.ndarray]

#: Days played in one batch, which bounds memory and the wait for Ctrl-C.
BATCH_DAYS = 50
#: Layouts given to each worker at a time.
BATCH_LAYOUTS = 8
#: A tenth of a metre. Layouts are simulated as they are written, so the file repeats the result.
DEGREE_DECIMALS = 6


def play_days(scenario: Scenario, policy: PolicyLike, seeds: Sequence[int]) -> Days:
    player = make_policy(policy, scenario)
    batches = []
    for first in range(0, len(seeds), BATCH_DAYS):
        world = play(scenario, player, seeds[first : first + BATCH_DAYS]).world
        batches.append(world.metrics() | {"cost_eur": -world.returns()})
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def play_petrol_days(scenario: Scenario, seeds: Sequence[int]) -> Days:
    """The same days for a fleet that never charges."""
    return play_days(load_scenario(scenario, {"fleet.petrol": True}), "nearest", seeds)


def yearly_co2_t(petrol: Days, days_per_year: int) -> np.ndarray:
    """What a petrol fleet emits in a year of such days (Ma and Xie, section 4.3.2)."""
    return petrol["co2_emitted_kg"] * days_per_year / 1000


class LowerLevel:
    """Plays layouts in one scenario, whose own fast chargers they replace."""

    def __init__(
        self,
        scenario: DialARideScenario,
        site_lat_lon: np.ndarray,
        policy: PolicyLike,
        workers: Workers,
    ) -> None:
        self._scenario = scenario
        self._site_lat_lon = site_lat_lon.round(DEGREE_DECIMALS).tolist()
        self._policy = policy
        self._workers = workers

    def positions(self, layout: Layout) -> list[ChargerSite]:
        """The layout as the scenario's `fast_chargers.layout`."""
        placed = ((self._site_lat_lon[site], plugs) for site, plugs in Counter(layout).items())
        return [ChargerSite(latitude=lat, longitude=lon, plugs=n) for (lat, lon), n in placed]

    def scenario_with(self, layout: Layout) -> Scenario:
        return load_scenario(self._scenario, {"fast_chargers.layout": self.positions(layout)})

    def play(
        self, layouts: Sequence[Layout], seeds: Sequence[int]
    ) -> Iterator[tuple[Layout, Days]]:
        """Play each layout on the same days. They come back in order, whatever the workers."""
        at_once = BATCH_LAYOUTS * self._workers.count
        for first in range(0, len(layouts), at_once):
            batch = layouts[first : first + at_once]
            jobs = [(self.scenario_with(layout), self._policy, seeds) for layout in batch]
            yield from zip(batch, self._workers.map(play_days, jobs), strict=True)
