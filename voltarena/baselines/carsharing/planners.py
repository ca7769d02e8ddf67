"""The hindsight methods by name, for `solve` and as policies."""

from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

from voltarena.baselines.carsharing.itineraries import replay
from voltarena.baselines.carsharing.model import Deadline, Model, Outcome
from voltarena.baselines.carsharing.optimum import TOLERANCE, first_plan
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
REVISION = 2


def run_method(
    model: Model, method: str, deadline: Deadline, tolerance: float | None = None
) -> Outcome:
    """The method's outcome, made up with a rough plan and bound if time ran out before its own."""
    options = {} if tolerance is None else {"tolerance": tolerance}
    outcome: Outcome = resolve_name(METHODS[method])(model, deadline, **options)
    if outcome.flow is not None and (method == "optimum" or not outcome.timed_out):
        return outcome
    rough = first_plan(model)
    borrowed = int(rough.objective > outcome.objective)
    return outcome.joined(replace(rough, counts={"rough_plan": borrowed}))


def status_of(outcome: Outcome, tolerance: float | None = None) -> str:
    """What was proved, whatever the method believes."""
    if outcome.gap == 0:
        return "optimal"
    if outcome.timed_out:
        return "time limit"
    enough = TOLERANCE if tolerance is None else tolerance
    return "within tolerance" if outcome.gap <= enough else "feasible"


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
