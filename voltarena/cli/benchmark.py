"""`voltarena benchmark`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from voltarena.cli.options import (
    ClusterOption,
    JsonOption,
    WorkersOption,
    emit_result,
    progress_bar,
)


def benchmark(
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME|DIR|module:object",
            help="A policy to score where it fits. LABEL=POLICY with one label joins several. "
            "Repeatable. Default: random and pretrained.",
        ),
    ] = None,
    scenario: Annotated[list[str] | None, Option(help="Only this scenario. Repeatable.")] = None,
    episodes: Annotated[int | None, Option(min=1, help="Only each one's first instances.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the JSON, CSV and finished jobs here.")
    ] = None,
    suite: Annotated[
        str, Option(metavar="NAME|FILE", help="v1, v0, or the file of a suite of your own.")
    ] = "v0",
    track: Annotated[
        str | None,
        Option(help="Only this track: core, transfer, city or grid. Default: the first two."),
    ] = None,
    regenerate: Annotated[
        bool, Option("--regenerate", help="First rebuild the suite's values, with the solvers.")
    ] = False,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score policies on a fixed test suite of all four worlds. It needs no solver."""
    from voltarena.api import runs
    from voltarena.evaluation.jobs import Workers, available_cores
    from voltarena.evaluation.regenerate import regenerate_suite
    from voltarena.evaluation.suites import suite_path

    path, workers = suite_path(suite, may_be_new=regenerate), workers or available_cores()
    with progress_bar() as progress:
        if regenerate:
            with Workers(workers, cluster) as pool:
                regenerate_suite(path, scenario or (), episodes, pool, progress, track)
        result = runs.benchmark(
            policy or (),
            scenarios=scenario or (),
            episodes=episodes,
            suite=path,
            track=track,
            out=out,
            workers=workers,
            cluster=cluster,
            progress=progress,
        )
    emit_result(result, as_json)
