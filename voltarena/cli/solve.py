"""`voltarena solve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from voltarena.cli.options import JsonOption, TimeLimitOption, emit, given, progress_bar


def solve(
    instance: Annotated[
        Path, Argument(help="A JSON file, or the name of a problem to solve its shipped example.")
    ],
    method: Annotated[str | None, Option(help="Default: the problem's best.")] = None,
    time_limit: TimeLimitOption = None,
    formulation: Annotated[
        str | None, Option(help="Shared charging: patterns (default), sessions or paper.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(help="The share that a heuristic may give up: 0.03 is 3 %.")
    ] = None,
    pi: Annotated[float | None, Option(help="The first company's bargaining power.")] = None,
    alpha: Annotated[
        float | None, Option(help="Agree by the α-norm distance instead; `inf` is allowed.")
    ] = None,
    compare: Annotated[
        bool, Option("--compare", help="Also find the exact frontier; give the gap and time saved.")
    ] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Also write the JSON here.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Solve an assignment, recharge-plan, carsharing or shared-charging instance."""
    from voltarena.baselines import problems
    from voltarena.storage import write_json

    options = given(
        formulation=formulation, tolerance=tolerance, pi=pi, alpha=alpha, compare=compare or None
    )
    with progress_bar() as progress:
        progress(0, f"solving {instance.name}")
        answer = problems.solve(instance, method, time_limit, **options)
    emit(answer, as_json, lambda: problems.problem_named(answer["problem"]).describe(answer))
    if out is not None:
        write_json(out, answer)
