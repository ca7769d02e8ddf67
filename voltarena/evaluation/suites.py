"""A suite: fixed test instances, with the baselines' results on them and the reference's plans."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from voltarena.baselines.hindsight import Plan
from voltarena.baselines.tuned import TunedRule
from voltarena.data.documents import check_format, read_json
from voltarena.data.validation import Settings, validate
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.registry import CONFIGS
from voltarena.envs.scenario import Scenario
from voltarena.errors import unknown
from voltarena.evaluation.reference import Record
from voltarena.evaluation.replays import Commands, read_replays, write_replays
from voltarena.results import Scoring
from voltarena.storage import fingerprint, to_json, write_atomically

#: Format 1 lacks tracks, marks, tails and games, and is read with their defaults.
SUITE_FORMAT = 2
SUITES = {name: CONFIGS / "suites" / f"{name}.json" for name in ("v0", "v1")}
CORE = "core"
#: These tracks are played only if they or their scenarios are asked for, so that the pooled score
#: keeps its meaning.
ON_REQUEST = ("city", "grid")


class SuiteEntry(Settings):
    """One scenario's test instances, each tied to its hash, and the baselines' results on them."""

    version: int
    track: str = CORE
    seeds: tuple[int, ...]
    hashes: tuple[str, ...]
    #: The policies that score 0 and 1.
    rule: str
    reference: str
    #: What `rule` is, if it is `tuned`.
    tuned: TunedRule | None = None
    #: For a game: by name, a value for each seed that took a solver to find.
    facts: dict[str, tuple[float, ...]] = Field(default_factory=dict)
    policies: dict[str, Record]
    #: Baselines that are too slow to be stored for more than the first instances.
    partial: dict[str, Record] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        lists: list[Sequence[object]] = [self.hashes, *self.facts.values()]
        for record in self.policies.values():
            lists += [record.returns, *record.accounts.values(), *record.tail.values()]
        whole = {len(values) for values in lists} == {len(self.seeds)}
        if not whole or not {self.rule, self.reference} <= self.policies.keys():
            raise ValueError("every seed needs a hash and the rule's and the reference's returns")
        if not all(0 < len(at.returns) < len(self.seeds) for at in self.partial.values()):
            raise ValueError("a partial baseline needs returns for some of the seeds, and not all")
        return self

    def first(self, count: int) -> "SuiteEntry":
        """The same entry for only its first instances, on which a partial baseline may be whole."""
        whole = {
            name: at
            for name, at in (self.policies | self.partial).items()
            if len(at.returns) >= count
        }
        return self.model_copy(
            update={
                "seeds": self.seeds[:count],
                "hashes": self.hashes[:count],
                "facts": {name: values[:count] for name, values in self.facts.items()},
                "policies": {name: at.rows(range(count)) for name, at in whole.items()},
                "partial": {name: at for name, at in self.partial.items() if name not in whole},
            }
        )


class Suite(Settings):
    format: int = Field(default=SUITE_FORMAT, ge=1)
    name: str
    scoring: Scoring = "v0"
    versions: dict[str, str]
    scenarios: dict[str, SuiteEntry] = Field(min_length=1)

    @property
    def tracks(self) -> list[str]:
        return list(dict.fromkeys(entry.track for entry in self.scenarios.values()))


def suite_path(suite: str | Path, may_be_new: bool = False) -> Path:
    """The file of a shipped suite's name, or else the path given."""
    path = SUITES.get(suite, Path(suite)) if isinstance(suite, str) else suite
    looks_like_a_name = not path.suffix and len(path.parts) <= 1
    if looks_like_a_name and not path.is_file() and not may_be_new:
        raise unknown("suite", str(suite), SUITES)
    return path


def read_suite(path: Path) -> Suite:
    document = read_json(path)
    check_format(document, SUITE_FORMAT, path)
    return validate(Suite, document, path)


def write_suite(path: Path, suite: Suite) -> None:
    """With each list on one line, which keeps the file short."""
    text = to_json(suite.model_dump())
    text = re.sub(r"\[\n[^][{}]*\]", lambda found: re.sub(r"\n *", "", found[0]), text)
    write_atomically(path, text + "\n")


def instance_hash(scenario: Scenario, instance: Any) -> str:
    return fingerprint(scenario.world, scenario.changed_fields(), instance)


def instance_hashes(scenario: Scenario | Episodes, seeds: Sequence[int]) -> tuple[str, ...]:
    probe = probe_of(scenario)
    return tuple(instance_hash(probe.scenario, probe.world.generate(seed)) for seed in seeds)


def write_plans(suite: Path, scenario: Scenario, by_hash: Mapping[str, Commands]) -> None:
    """Keep the commands of a reference that is not proved, so that anyone can check its returns."""
    path = _plans_path(suite, scenario.name)
    write_replays(path.parent, by_hash, path.name)


def read_plans(suite: Path, scenario: str) -> dict[str, Commands]:
    """The reference's commands by instance hash. A reference with a bound has none stored."""
    path = _plans_path(suite, scenario)
    return read_replays(path.parent, path.name) if path.exists() else {}


def _plans_path(suite: Path, scenario: str) -> Path:
    return suite.with_name(f"{suite.stem}-plans") / f"{Path(scenario).name}.npz"


@cache
def _shipped(name: str) -> Mapping[str, SuiteEntry]:
    return read_suite(SUITES[name]).scenarios if SUITES[name].exists() else {}


@cache
def _shipped_plans(name: str, scenario: str) -> dict[str, Commands]:
    return read_plans(SUITES[name], scenario)


def stored_record(probe: Episodes, policy: str, seeds: Sequence[int]) -> Record | None:
    """A shipped suite's record of a policy on exactly these instances, if one has it."""
    for name in SUITES:
        entry = _shipped(name).get(probe.scenario.name)
        if entry is not None and policy in entry.policies and set(seeds) <= set(entry.seeds):
            rows = [entry.seeds.index(seed) for seed in seeds]
            if instance_hashes(probe, seeds) == tuple(entry.hashes[row] for row in rows):
                return entry.policies[policy].rows(rows)
    return None


def stored_plan(policy: str, scenario: Scenario, instance: Any) -> Plan | None:
    """A shipped suite's plan of a policy for exactly this instance, if one has it."""
    for name in SUITES:
        entry = _shipped(name).get(scenario.name)
        if entry is None or entry.reference != policy:
            continue
        plans, record = _shipped_plans(name, scenario.name), entry.policies[policy]
        if plans and (key := instance_hash(scenario, instance)) in plans and key in entry.hashes:
            earned = record.returns[entry.hashes.index(key)]
            return Plan(plans[key], earned, seconds=record.decision_seconds)
    return None
