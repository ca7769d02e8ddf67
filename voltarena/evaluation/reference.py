"""The values that gaps are measured against, and the benchmark suite's stored ones."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from voltarena.data.documents import read_json
from voltarena.data.validation import Settings, validate
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.registry import CONFIGS
from voltarena.envs.scenario import Scenario
from voltarena.evaluation.scoring import Outcome
from voltarena.results import Reference, Sight
from voltarena.storage import fingerprint

SUITE_PATH = CONFIGS / "suites" / "v0.json"


class Record(Settings):
    """One policy's results on some episodes. Only an optimizer has `bounds` and `optimal`."""

    sees: Sight
    returns: tuple[float, ...]
    decision_seconds: float
    accounts: dict[str, tuple[float, ...]]
    bounds: tuple[float, ...] = ()
    optimal: tuple[bool, ...] = ()

    @classmethod
    def of(cls, outcome: Outcome) -> "Record":
        bounds = [plan.objective if plan.optimal else plan.bound for plan in outcome.plans]
        proved = tuple(bound for bound in bounds if bound is not None)
        whole = len(proved) == len(outcome.returns)
        return cls.model_validate(
            {
                "sees": outcome.sees,
                "returns": outcome.returns,
                "decision_seconds": outcome.seconds / len(outcome.returns),
                "accounts": outcome.accounts,
                "bounds": proved if whole else (),
                "optimal": [plan.optimal for plan in outcome.plans] if whole else (),
            }
        )

    @classmethod
    def joined(cls, parts: Sequence["Record"]) -> "Record":
        """The records of single episodes as one."""
        proved = all(part.bounds for part in parts)
        return cls(
            sees=parts[0].sees,
            returns=tuple(part.returns[0] for part in parts),
            decision_seconds=sum(part.decision_seconds for part in parts) / len(parts),
            accounts={
                name: tuple(part.accounts[name][0] for part in parts) for name in parts[0].accounts
            },
            bounds=tuple(part.bounds[0] for part in parts if proved),
            optimal=tuple(part.optimal[0] for part in parts if proved),
        )

    def rows(self, rows: Sequence[int]) -> "Record":
        """The same record for only some of its episodes."""

        def cut(values: Sequence[object]) -> tuple[object, ...]:
            return tuple(values[row] for row in rows) if values else ()

        lists = {name: cut(getattr(self, name)) for name in ("returns", "bounds", "optimal")}
        accounts = {name: cut(values) for name, values in self.accounts.items()}
        return self.model_copy(update={**lists, "accounts": accounts})


class SuiteEntry(Settings):
    """One scenario's test instances, each tied to its hash, and the baselines' results on them."""

    version: int
    seeds: tuple[int, ...]
    hashes: tuple[str, ...]
    rule: str
    reference: str
    policies: dict[str, Record]

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        lengths = {len(record.returns) for record in self.policies.values()}
        whole = lengths == {len(self.seeds)} == {len(self.hashes)}
        if not whole or not {self.rule, self.reference} <= self.policies.keys():
            raise ValueError("every seed needs a hash and the rule's and the reference's returns")
        return self


class Suite(Settings):
    format: Literal[1] = 1
    name: str
    versions: dict[str, str]
    scenarios: dict[str, SuiteEntry]


def reference_of(policy: str, record: Record) -> Reference:
    """The optimum where it is proved, or else the bound. With neither it can be beaten."""
    if not record.bounds:
        return Reference(policy=policy, kind="best-baseline", returns=list(record.returns))
    if all(record.optimal):
        return Reference(policy=policy, kind="optimal", returns=list(record.returns))
    return Reference(policy=policy, kind="bound", returns=list(record.bounds))


def read_suite(path: Path = SUITE_PATH) -> Suite:
    return validate(Suite, read_json(path), path)


def instance_hashes(scenario: Scenario | Episodes, seeds: Sequence[int]) -> tuple[str, ...]:
    probe = probe_of(scenario)
    name, world = probe.scenario.world, probe.world
    settings = probe.scenario.changed_fields()
    return tuple(fingerprint(name, settings, world.generate(seed)) for seed in seeds)


def stored_record(probe: Episodes, policy: str, seeds: Sequence[int]) -> Record | None:
    """The suite's record of a policy on exactly these instances, if it has one."""
    entry = read_suite().scenarios.get(probe.scenario.name) if SUITE_PATH.exists() else None
    if entry is None or policy not in entry.policies or not set(seeds) <= set(entry.seeds):
        return None
    rows = [entry.seeds.index(seed) for seed in seeds]
    if instance_hashes(probe, seeds) != tuple(entry.hashes[row] for row in rows):
        return None
    return entry.policies[policy].rows(rows)
