"""Rebuilds one episode for each policy, to be replayed and drawn.

Whatever cannot be rebuilt is left out with its reason, so that the rest of a report stands.
"""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from voltarena.agents.checkpoint import read_checkpoint
from voltarena.baselines.catalogue import baselines_of
from voltarena.baselines.tuned import RULE_NAME
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario
from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError
from voltarena.evaluation.policies import make_policy, names_code, policy_names
from voltarena.evaluation.replays import Commands, replay
from voltarena.evaluation.scoring import Outcome, score_policy
from voltarena.reports.frames import Frames, record

#: The limit for one policy's figures that need a solver. Once the policies after the first
#: have used as much between them, the rest go without.
SOLVER_SECONDS = 10.0


class Track(NamedTuple):
    label: str
    frames: Frames
    figures: dict[str, Figure]


@dataclass
class Playback:
    """One episode under several policies. The page starts with the first two side by side."""

    seed: int
    currency: str = ""
    tracks: list[Track] = field(default_factory=list)
    #: What is missing, and why.
    problems: list[str] = field(default_factory=list)
    #: How to get more out of it.
    hint: str = ""
    _solver_seconds: float = 0.0

    @contextmanager
    def attempt(self, lacking: str) -> Iterator[None]:
        """Turn a failure into a line of the report that starts with `lacking`."""
        try:
            yield
        except Exception as error:  # a world of the user's own can raise anything
            plain = isinstance(error, InputError)
            self.problems.append(f"{lacking}: {error if plain else repr(error)}")

    def scenario(self, settings: Mapping[str, Any]) -> Scenario:
        """A result's scenario, with its data files read, so that one that moved is named once."""
        scenario = load_scenario(settings)
        Episodes(scenario, 1).reset([self.seed])
        return scenario

    def add(
        self,
        label: str,
        scenario: Scenario,
        commands: Commands,
        stored: float | None = None,
        is_bound: bool = False,
    ) -> None:
        """Replay `commands`, provided that they still earn the `stored` return."""
        with self.attempt(f"No replay of {label}"):
            frames, episodes = record(replay(scenario, self.seed, commands))
            if stored is not None:
                _check_return(float(frames.returns[-1]), stored, is_bound)
            self.currency = episodes.world.currency
            self.tracks.append(Track(label, frames, self._figures(label, episodes)))

    def _figures(self, label: str, episodes: Episodes) -> dict[str, Figure]:
        figures: dict[str, Figure] = {}
        with self.attempt(f"Pictures of {label} are missing"):
            figures |= episodes.world.pictures(0)
            if solved := baselines_of(episodes.world.scenario.world).pictures:
                if self._solver_seconds > SOLVER_SECONDS:
                    raise InputError("their solver takes too long for a report")
                start = time.perf_counter()
                figures = solved(episodes, 0, SOLVER_SECONDS) | figures
                # The first policy pays for what all of them share.
                self._solver_seconds += (time.perf_counter() - start) * bool(self.tracks)
        return figures


def play_again(scenario: Scenario, policy: str | Path, seeds: Sequence[int]) -> Outcome:
    """Play a trained or tuned folder, or a policy known by name. Nothing else is imported."""
    if isinstance(policy, Path) or not set(policy.split("+")) <= set(policy_names(scenario.world)):
        if isinstance(policy, str) and names_code(policy):
            raise InputError(
                f"{policy} is not built in, and a report runs no code that a file names"
            )
        if not (Path(policy) / RULE_NAME).is_file():
            read_checkpoint(Path(policy))  # a path that is neither would be tried as a module
    made = make_policy(policy, scenario)
    if made.sees == "hindsight":
        raise InputError("it needs a hindsight solver, which a report does not run")
    return score_policy(scenario, made, seeds, SOLVER_SECONDS, solver_metrics=False)


def _check_return(earned: float, stored: float, is_bound: bool) -> None:
    same = math.isclose(earned, stored, rel_tol=1e-6, abs_tol=1e-6)
    if not (same or (is_bound and earned < stored)):
        raise InputError(
            f"its commands now earn {earned:,.2f} and the result says {stored:,.2f}. "
            "A data file, the result or Voltarena has changed since; run the command again."
        )
