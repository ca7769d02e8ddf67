"""The hindsight methods by name, for `solve` and as policies."""

from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

from voltarena.baselines.carsharing.itineraries import replay
from voltarena.baselines.carsharing.model import Deadline, Model, Outcome
from voltarena.baselines.carsharing.optimum import TOLERANCE, rough_plan
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.envs.carsharing.instance import City, Instance
from voltarena.envs.carsharing.scenario import CarsharingScenario

#: Named by path, so that OR-Tools loads only when it is needed.
METHODS = {
    "optimum": "voltarena.baselines.carsharing.optimum:solve_optimum",
    "milp": "voltarena.baselines.carsharing.milp:solve_milp",
    "column-generation": "voltarena.baselines.carsharing.column_generation:solve_by_columns",
}
TIME_LIMIT_S = 110.0
#: Part of the key of cached plans. Raise it when a method's plans change.
REVISION = 3


def run_method(
    model: Model, method: str, deadline: Deadline, tolerance: float | None = None
) -> Outcome:
    """The method's outcome, improved by `rough_plan` if it found no plan or ran out of time."""
    options = {} if tolerance is None else {"tolerance": tolerance}
    outcome: Outcome = resolve_name(METHODS[method])(model, deadline, **options)
    if outcome.flow is not None and (method == "optimum" or not outcome.timed_out):
        return outcome
    rough = rough_plan(model)
    used_rough = int(rough.objective > outcome.objective)
    return outcome.joined(replace(rough, counts={"rough_plan": used_rough}))


def status_of(outcome: Outcome, tolerance: float | None = None) -> str:
    """The status that the objective and bound prove, whatever the solver itself reported."""
    if outcome.gap == 0:
        return "optimal"
    if outcome.timed_out:
        return "time limit"
    target_gap = TOLERANCE if tolerance is None else tolerance
    return "within tolerance" if outcome.gap <= target_gap else "feasible"


def plan_day(method: str, scenario: CarsharingScenario, instance: Instance, seconds: float) -> Plan:
    deadline = Deadline.after(seconds)
    model = Model(City(scenario).system, instance)
    outcome = run_method(model, method, deadline)
    assert outcome.flow is not None
    note = "stopped at its time limit" if status_of(outcome) == "time limit" else ""
    if outcome.counts.get("rough_plan"):
        note += " with no plan better than a rough rounding, which was played instead"
    commands = replay(model, outcome.flow)[0]
    return Plan(commands._asdict(), outcome.objective, outcome.bound, outcome.gap == 0, note)


def _policy(method: str) -> HindsightPolicy:
    return HindsightPolicy(method, partial(plan_day, method), TIME_LIMIT_S, REVISION)


optimum = partial(_policy, "optimum")
milp = partial(_policy, "milp")
column_generation = partial(_policy, "column-generation")
