"""Policies that plan a whole episode in advance and replay the plan through the world."""

import contextlib
import json
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from voltarena import __version__
from voltarena.envs.policy import Briefing, Policy, Situation
from voltarena.envs.scenario import LABEL_FIELDS, Scenario
from voltarena.errors import InputError
from voltarena.networks.roads import RoadSource, road_map
from voltarena.storage import cache_folder, fingerprint, to_json, write_atomically

PLAN_FORMAT = 1


@dataclass(frozen=True)
class Plan:
    """One episode's commands, and what its solver proved about them."""

    #: Each field of the world's command, with the step as its first axis instead of the episode.
    commands: Mapping[str, np.ndarray]
    #: The return that the commands earn.
    objective: float
    #: A return that no policy can exceed, if one is proved.
    bound: float | None = None
    #: Whether `objective` is proved to be the greatest return.
    optimal: bool = False
    #: What the user should know, such as "stopped at its time limit".
    note: str = ""
    #: Figures that join the policy's metrics, such as `converged`.
    metrics: Mapping[str, float] = field(default_factory=dict)
    #: How long it took to find. `HindsightPolicy` fills it in.
    seconds: float = 0.0


#: `(scenario, instance, time limit in seconds) -> Plan`
Planner = Callable[[Any, Any, float], Plan]


class HindsightPolicy(Policy):
    """Replays a planner's plans, which it caches on disk by instance and solver settings.

    Args:
        name: Keeps its plans apart from other planners' in the cache.
        planner: A function `(scenario, instance, time_limit)` that gives a `Plan`.
        time_limit: Seconds for one episode, unless the user gives another limit.
        revision: Raise it when the planner changes, so that its older plans are not reused.
    """

    def __init__(self, name: str, planner: Planner, time_limit: float, revision: int = 0) -> None:
        self.sees = "hindsight"
        self.name = name
        self.time_limit = time_limit
        self.plans: list[Plan] = []
        #: `stored_plan(scenario, instance)` gives a suite's plan, if it has one for the instance.
        self.stored_plan: Callable[[Scenario, Any], Plan | None] | None = None
        self._planner = planner
        self._revision = revision

    def plan(self, scenario: Scenario, instance: Any, time_limit: float | None = None) -> Plan:
        """One instance's plan: from a suite or the cache, or else solved now."""
        if not time_limit and self.stored_plan and (found := self.stored_plan(scenario, instance)):
            return found
        limit = float(time_limit or self.time_limit)
        settings = (PLAN_FORMAT, __version__, self.name, self._revision, limit)
        key = f"{instance_key(scenario, instance)}-{fingerprint(settings)}"
        return cached_plan(key, lambda: self._planner(scenario, instance, limit))

    def reset(self, briefing: Briefing) -> None:
        self.plans = [
            self.plan(briefing.scenario, instance, briefing.time_limit)
            for instance in briefing.instances
        ]
        notes = Counter(plan.note for plan in self.plans if plan.note)
        self.notes = [f"{note} ({n} of {len(self.plans)} episodes)" for note, n in notes.items()]

    def act(self, situation: Situation, command: Any) -> None:
        for index, plan in enumerate(self.plans):
            for name, steps in plan.commands.items():
                getattr(command, name)[index] = steps[situation.step]


def instance_key(scenario: Scenario, instance: Any) -> str:
    """A hash of everything that decides what can be earned in an episode."""
    roads = (road_map(block) for _, block in scenario if isinstance(block, RoadSource))
    contents = [each.key for each in roads if each]
    return fingerprint(scenario.model_dump(exclude=LABEL_FIELDS), instance, *contents)


def cached_plan(key: str, solve: Callable[[], Plan]) -> Plan:
    """The plan stored under `key`. A missing or damaged one is solved and stored."""
    path = cache_folder() / "plans" / f"{key}.safetensors"
    with (
        contextlib.suppress(OSError, SafetensorError, ValueError, KeyError, TypeError),
        safe_open(path, "numpy") as stored,
    ):
        names = stored.keys()
        commands = {name: stored.get_tensor(name) for name in names}
        header = stored.metadata()
        check = fingerprint(commands, header["plan"])
        if header.get("check", check) == check:  # the format does not require one
            return Plan(commands, **json.loads(header["plan"]))
    start = time.perf_counter()
    plan = replace(solve(), seconds=time.perf_counter() - start)
    facts = {name: value for name, value in asdict(plan).items() if name != "commands"}
    arrays = {name: np.ascontiguousarray(steps) for name, steps in plan.commands.items()}
    header = {"format": str(PLAN_FORMAT), "plan": to_json(facts)}
    header["check"] = fingerprint(arrays, header["plan"])
    with contextlib.suppress(InputError):  # a cache that cannot be written only costs time
        write_atomically(path, save(arrays, header))
    return plan
