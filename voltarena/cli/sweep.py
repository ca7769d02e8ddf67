"""`voltarena sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from voltarena.cli.options import (
    ClusterOption,
    JsonOption,
    MinutesOption,
    RecipeOption,
    SetOption,
    StepsOption,
    TuneOption,
    WorkersOption,
    emit_result,
    given,
    parse_settings,
    progress_bar,
    scenario_from,
)


def sweep(
    scenarios: Annotated[list[str], Argument(help="Names from `voltarena list`, or YAML files.")],
    out: Annotated[Path, Option(metavar="DIR", help="Gets a folder for each run.")],
    algo: Annotated[list[str] | None, Option(help="Repeatable. Default: the recipe's.")] = None,
    seed: Annotated[list[int] | None, Option(help="Repeatable. Default: 0, 1 and 2.")] = None,
    steps: StepsOption = None,
    minutes: MinutesOption = None,
    episodes: Annotated[int, Option(help="Test episodes for each trained agent.")] = 20,
    recipe: RecipeOption = None,
    tune: TuneOption = None,
    settings: SetOption = None,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
    as_json: JsonOption = False,
) -> None:
    """Train scenarios × algorithms × seeds side by side. A rerun skips finished runs."""
    from voltarena.api import runs
    from voltarena.evaluation.jobs import available_cores

    with progress_bar() as progress:
        result = runs.sweep(
            [scenario_from(name, settings) for name in scenarios],
            out,
            algos=algo or (),
            seeds=seed or (0, 1, 2),
            recipe=recipe,
            episodes=episodes,
            workers=workers or available_cores(),
            cluster=cluster,
            progress=progress,
            **parse_settings(tune, "--tune") | given(steps=steps, minutes=minutes),
        )
    emit_result(result, as_json)
