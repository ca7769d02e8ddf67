"""`voltarena tune`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from voltarena.cli.options import (
    ClusterOption,
    JsonOption,
    ScenarioArgument,
    SetOption,
    WorkersOption,
    emit_result,
    progress_bar,
    scenario_from,
)


def tune(
    scenario: ScenarioArgument,
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="RULE|DIR|module:object",
            help="A rule to tune. Repeatable; the best is kept. Default: all the world's rules.",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the best rule here. It serves as a policy.")
    ] = None,
    minutes: Annotated[float, Option(help="How long to tune each rule.")] = 1,
    generations: Annotated[
        int | None, Option(help="Search for this many generations instead, repeatably.")
    ] = None,
    episodes: Annotated[
        int | None, Option(help="Episodes for each candidate. Default: as time allows, or 16.")
    ] = None,
    seed: Annotated[int, Option(help="Seeds the search and its training episodes.")] = 0,
    settings: SetOption = None,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a rule's parameters to a scenario, on training seeds."""
    from voltarena.api import runs
    from voltarena.evaluation.jobs import available_cores

    with progress_bar() as progress:
        result = runs.tune(
            scenario_from(scenario, settings),
            policy or (),
            out,
            minutes=minutes,
            generations=generations,
            episodes=episodes,
            seed=seed,
            workers=workers or available_cores(),
            cluster=cluster,
            progress=progress,
        )
    emit_result(result, as_json)
