"""Carsharing's solvers. `speed.py` times the world itself.

    python -m benchmarks.carsharing [--only PART]... [FILE.json]...

    paper     `optimum` on `carsharing-paper` and on each FILE; 15 s
    small     all three methods on the instances with known answers; half a minute
    variants  `optimum` on harder and larger cities; a little over a minute
    tune      the search for the hints' parameters; a minute

The first three run by default. Times are CPU seconds on one core, with the kernels loaded.
"""

import resource
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.parts import Row, run_parts
from voltarena.baselines.carsharing.follow_hints import FollowHints
from voltarena.baselines.carsharing.model import Deadline, Model
from voltarena.baselines.carsharing.planners import METHODS, TIME_LIMIT_S, run_method, status_of
from voltarena.baselines.problems import solve
from voltarena.envs.carsharing.hints.balance import Parameters
from voltarena.envs.carsharing.instance import City
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario
from voltarena.envs.policy import Policy
from voltarena.envs.seeds import seeds_of

Choice = TypeVar("Choice", bound=tuple[Any, ...])

SMALL_FILES = sorted(Path("tests/baselines/carsharing/instances").glob("carsharing-*.json"))
PAPER_DAYS = 3
VARIANTS: dict[str, dict[str, Any]] = {
    "slow charging": {"fleet.charging": "slow"},
    "a flat price": {"prices.tariff": [[7, 0.51]]},
    "40 vehicles": {"fleet.vehicles": 40},
    "40 vehicles of 12 kWh, which swap": {"fleet.vehicles": 40, "fleet.battery_kwh": 12},
    "200 vehicles, every space taken": {"fleet.vehicles": 200},
    "four times the size": {"stations.count": 160, "fleet.vehicles": 400, "trips.per_day": 6000},
}
#: Smaller gains in tuning are noise.
MIN_GAIN = 10


def row_of(name: str, method: str, answer: Mapping[str, Any], started: float) -> Row:
    return {
        "instance": name,
        "method": f"`{method}`",
        "seconds": time.process_time() - started,
        "status": answer["status"],
        "profit": answer["objective"],
        "gap to the proved bound (%)": 100 * answer["gap"],
        "peak memory so far (MB)": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def solve_day(name: str, changes: Mapping[str, Any], day: int = 0) -> Row:
    scenario: Any = load_scenario("carsharing-paper", changes)
    city, started = City(scenario), time.process_time()
    model = Model(city.system, city.day(*seeds_of("test", 1, day)))
    found = run_method(model, "optimum", Deadline.after(TIME_LIMIT_S))
    answer = {**vars(found), "status": status_of(found), "gap": found.gap}
    return row_of(name, "optimum", answer, started)


def solve_files(files: Sequence[Path], methods: Iterable[str]) -> Iterator[Row]:
    for path, method in product(files, methods):
        started = time.process_time()
        yield row_of(f"`{path.stem}`", method, solve(path, method), started)


def load_kernels() -> None:
    for method in METHODS:
        solve(SMALL_FILES[-1], method)


def paper(files: Sequence[Path]) -> Iterator[Row]:
    load_kernels()
    yield from solve_files(files, ["optimum"])
    for day in range(PAPER_DAYS):
        yield solve_day(f"`carsharing-paper`, test day {day}", {}, day)


def small() -> Iterator[Row]:
    load_kernels()
    yield from solve_files(SMALL_FILES, METHODS)


def variants() -> Iterator[Row]:
    load_kernels()
    for name, changes in VARIANTS.items():
        yield solve_day(name, changes)


def climb(start: Choice, grid: Mapping[str, list[Any]], score: Callable[[Choice], float]) -> Row:
    """Coordinate search, until no single change gains."""
    best, most, improved = start, score(start), True
    while improved:
        improved = False
        for name, values in grid.items():
            for value in values:
                trial = best._replace(**{name: value})  # type: ignore[attr-defined]
                if trial != best and (profit := score(trial)) > most + MIN_GAIN:
                    best, most, improved = trial, profit, True
    return {"profit": most, "parameters": f"`{best}`"}


def mean_profit(episodes: Episodes, policy: Policy) -> float:
    episodes.reset(episodes.seeds, episodes.instances)
    policy.reset(episodes.briefing(policy))
    while not episodes.world.finished:
        episodes.step(episodes.command_of(policy))
    return float(episodes.world.returns().mean())


def tune(days: int = 32) -> Iterator[Row]:
    episodes = Episodes(load_scenario("carsharing-paper"), days)
    episodes.reset(seeds_of("train", days, start=1000))
    world: Any = episodes.world

    def score(params: Parameters) -> float:
        hints = world.roles["vehicle"].hints
        hints.value_table = hints.value_table._replace(params=params)
        return mean_profit(episodes, FollowHints())

    factors = (0.4, 0.7, 1.0, 1.4, 2.0)
    grid = {
        name: [round(value * f, 2) for f in factors]
        for name, value in Parameters()._asdict().items()
    }
    yield {"policy": "`draft`", **climb(Parameters(), grid, score)}


if __name__ == "__main__":
    larger = {"nargs": "*", "type": Path, "help": "large instance files to solve too"}
    run_parts(__doc__, [paper, small, variants], [tune], {"files": larger})
