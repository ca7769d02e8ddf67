"""A policy's stored results, and the values that gaps are measured against."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from pydantic import Field, model_validator

from voltarena.baselines.catalogue import baselines_of
from voltarena.data.validation import Settings
from voltarena.envs.episodes import probe_of
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.evaluation.marks import widest
from voltarena.evaluation.scoring import Outcome, score_policy
from voltarena.results import Information, Reference, Sight

Value = TypeVar("Value")
Lists = dict[str, tuple[float, ...]]


class GameFigure(Settings):
    """A figure such as one agent's gain from deviating. It may cover only the first episodes."""

    values: tuple[float, ...] = Field(min_length=1)
    exact: bool


class Record(Settings):
    """One policy's results on some episodes. Only an optimizer has `bounds` and `optimal`."""

    sees: Sight
    information: Information
    hinted: bool = False
    notes: tuple[str, ...] = ()
    returns: tuple[float, ...]
    decision_seconds: float
    accounts: Lists
    tail: Lists = Field(default_factory=dict)
    game: dict[str, GameFigure] = Field(default_factory=dict)
    bounds: tuple[float, ...] = ()
    optimal: tuple[bool, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _mark_older_records(cls, fields: Any) -> Any:
        """Suites of format 1 have no marks. Their online baselines all read the present."""
        if isinstance(fields, dict) and "information" not in fields:
            hindsight = fields.get("sees") == "hindsight"
            return fields | {"information": "hindsight" if hindsight else "central"}
        return fields

    @classmethod
    def of(cls, outcome: Outcome, tail: Sequence[str] = ()) -> "Record":
        bounds = [plan.objective if plan.optimal else plan.bound for plan in outcome.plans]
        proved = tuple(bound for bound in bounds if bound is not None)
        whole = len(proved) == len(outcome.returns)
        return cls.model_validate(
            {
                "sees": outcome.sees,
                "information": outcome.information,
                "hinted": outcome.hinted,
                "notes": outcome.notes,
                "returns": outcome.returns,
                "decision_seconds": outcome.seconds / len(outcome.returns),
                "accounts": _rounded(outcome.accounts),
                "tail": _rounded({name: outcome.metrics[name] for name in tail}),
                "bounds": proved if whole else (),
                "optimal": [plan.optimal for plan in outcome.plans] if whole else (),
            }
        )

    @classmethod
    def joined(cls, parts: Sequence["Record"]) -> "Record":
        """The records of consecutive episodes as one."""

        def chained(lists: Sequence[Sequence[Value]]) -> tuple[Value, ...]:
            return tuple(value for values in lists for value in values) if all(lists) else ()

        first, counts = parts[0], [len(part.returns) for part in parts]
        seconds = np.average([part.decision_seconds for part in parts], weights=counts)
        return cls(
            sees=first.sees,
            information=widest(part.information for part in parts),
            hinted=any(part.hinted for part in parts),
            notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
            returns=chained([part.returns for part in parts]),
            decision_seconds=float(seconds),
            accounts={key: chained([p.accounts[key] for p in parts]) for key in first.accounts},
            tail={key: chained([part.tail[key] for part in parts]) for key in first.tail},
            bounds=chained([part.bounds for part in parts]),
            optimal=chained([part.optimal for part in parts]),
        )

    def rows(self, rows: Sequence[int]) -> "Record":
        """The same record for only some of its episodes."""

        def cut(values: Sequence[Value]) -> tuple[Value, ...]:
            return tuple(values[row] for row in rows if row < len(values))

        return self.model_copy(
            update={
                **{name: cut(getattr(self, name)) for name in ("returns", "bounds", "optimal")},
                "accounts": {name: cut(values) for name, values in self.accounts.items()},
                "tail": {name: cut(values) for name, values in self.tail.items()},
                "game": {
                    name: GameFigure(values=values, exact=figure.exact)
                    for name, figure in self.game.items()
                    if (values := cut(figure.values))
                },
            }
        )


def _rounded(lists: Mapping[str, Sequence[float]]) -> Lists:
    """Without the noise of the last digits, which would double a suite's size."""
    return {name: tuple(np.round(values, 6).tolist()) for name, values in lists.items()}


def record_of(
    scenario: Scenario, policy: Policy, seeds: Sequence[int], facts: Lists | None = None
) -> Record:
    """Play a policy with no solver. Given a suite's `facts`, it is scored in the game too."""
    probe = probe_of(scenario)
    record = Record.of(score_policy(probe, policy, seeds, solver_metrics=False), probe.world.tail)
    if facts is None or baselines_of(scenario.world).game is None:
        return record
    if getattr(policy, "one_at_a_time", False):
        note = "has no game figures, which take thousands of episodes side by side"
        return record.model_copy(update={"notes": (*record.notes, note)})
    return record.model_copy(update={"game": game_figures(scenario, policy, seeds, facts)})


def game_figures(
    scenario: Scenario, policy: Policy, seeds: Sequence[int], facts: Lists
) -> dict[str, GameFigure]:
    game = baselines_of(scenario.world).game
    arrays = {name: np.array(values) for name, values in facts.items()}
    found = {} if game is None else game.figures(scenario, lambda: policy, seeds, arrays)
    return {
        name: GameFigure(values=tuple(np.round(np.asarray(values, float), 6)), exact=exact)
        for name, (values, exact) in found.items()
    }


def reference_of(policy: str, record: Record) -> Reference:
    """The optimum where it is proved, or else the bound. With neither it can be beaten."""
    if not record.bounds and record.sees == "hindsight":
        return Reference(policy=policy, kind="best-known", returns=list(record.returns))
    if not record.bounds:
        return Reference(policy=policy, kind="best-baseline", returns=list(record.returns))
    if all(record.optimal):
        return Reference(policy=policy, kind="optimal", returns=list(record.returns))
    return Reference(policy=policy, kind="bound", returns=list(record.bounds))
