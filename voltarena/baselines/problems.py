"""The optimization problems that `voltarena solve` reads from JSON."""

import inspect
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic import BaseModel

from voltarena.data.documents import read_json
from voltarena.data.validation import validate, with_plain_keys
from voltarena.envs.registry import CONFIGS
from voltarena.errors import InputError, unknown

SOLUTION_FORMAT = 1

PROBLEMS = {
    "assignment": "voltarena.baselines.dial_a_ride.problems:ASSIGNMENT",
    "recharge-plan": "voltarena.baselines.dial_a_ride.problems:RECHARGE_PLAN",
    "carsharing": "voltarena.baselines.carsharing.problems:CARSHARING",
    "shared-charging": "voltarena.baselines.shared_charging.problems:SHARED_CHARGING",
}


@dataclass(frozen=True)
class Problem:
    #: The instance file's fields, without `problem` and `format`.
    model: type[BaseModel]
    #: The default comes first.
    methods: tuple[str, ...]
    #: `solve(instance, method, time_limit, *, options...)` gives the answer's JSON fields, among
    #: them `status`. A `time_limit` of None asks for the method's own default.
    solve: Callable[..., Mapping[str, Any]]
    #: The answer in a few lines of text.
    describe: Callable[[Any], str]


def problem_named(name: str) -> Problem:
    if name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    found: Problem = resolve_name(PROBLEMS[name])
    return found


def solve(
    instance: str | Path | Mapping[str, Any],
    method: str | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Solve one of the papers' optimization problems. Each world's page describes its own.

    Args:
        instance: A JSON file or a dict, whose `problem` is `assignment`, `recharge-plan`,
            `carsharing` or `shared-charging`. One of these names alone is a small shipped example.
        method: The algorithm. By default, the problem's best.
        time_limit: Seconds that it may take. By default, the method's own limit.
        **options: The other options of `voltarena solve`, such as `tolerance` or `pi`.

    Returns:
        What `solve --json` prints: `problem`, `method`, `seconds`, `status` and the solution.

    Raises:
        InputError: The instance is invalid or too large, or the problem has no such method or
            option.

    Examples:
        >>> answer = voltarena.solve("assignment")
        >>> answer["status"], round(answer["objective"], 2)
        ('optimal', 182.92)
    """
    origin = "instance" if isinstance(instance, Mapping) else instance
    document = instance if isinstance(instance, Mapping) else read_json(_file_of(instance))
    fields = (
        with_plain_keys(document, ("problem", "format")) if isinstance(document, Mapping) else {}
    )
    if not isinstance(fields.get("problem"), str):
        raise InputError(f"{origin}: problem: missing; give one of {', '.join(PROBLEMS)}")
    name = fields.pop("problem").strip().lower()
    if name not in PROBLEMS:
        raise InputError(f"{origin}: problem: {unknown('problem', name, PROBLEMS)}")
    if fields.pop("format", 1) != 1:
        raise InputError(f"{origin}: format: only version 1 is known to this Voltarena")
    problem = problem_named(name)
    method = method or problem.methods[0]
    if method not in problem.methods:
        raise unknown(f"{name} method", method, problem.methods)
    check_time_limit(time_limit)
    for option in options.keys() - inspect.signature(problem.solve).parameters.keys():
        raise InputError(f"{option}: does not apply to a {name} problem")
    parsed = validate(problem.model, fields, origin)
    start = time.perf_counter()
    try:
        answer = problem.solve(parsed, method, time_limit, **options)
    except InputError as error:
        if str(error).partition(":")[0] in problem.model.model_fields:
            raise InputError(f"{origin}: {error}") from None
        raise
    seconds = time.perf_counter() - start
    head = {"format": SOLUTION_FORMAT, "problem": name, "method": method, "seconds": seconds}
    return {**head, **answer}


def _file_of(instance: str | Path) -> Path:
    """The user's file, or else the shipped example of the problem with that name."""
    if str(instance) in PROBLEMS and not Path(instance).is_file():
        return CONFIGS / "instances" / f"{instance}.json"
    return Path(instance)


def check_time_limit(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"time limit: must be a positive number of seconds (got {seconds})")
