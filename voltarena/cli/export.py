"""`voltarena export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from voltarena.cli.options import (
    JsonOption,
    ScenarioArgument,
    SetOption,
    TimeLimitOption,
    emit,
    progress_bar,
    scenario_from,
)


def export(
    scenario: ScenarioArgument,
    policy: Annotated[str, Option(metavar="NAME|DIR|module:object", help="Who plays.")],
    out: Annotated[Path, Option(metavar="DIR", help="The root folder of Minari's datasets.")],
    episodes: Annotated[int, Option(help="How many episodes.")] = 20,
    seed: Annotated[int, Option(help="The first training seed.")] = 0,
    time_limit: TimeLimitOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a policy's episodes as a Minari dataset."""
    from voltarena.api import runs

    with progress_bar() as progress:
        loaded = scenario_from(scenario, settings)
        summary = runs.export_dataset(
            loaded, policy, out, episodes, seed=seed, time_limit=time_limit, progress=progress
        )
    text = (
        "Wrote {episodes} episodes with a mean return of {return:,.1f}; "
        "the policy's own commands earn {policy_return:,.1f}.\n"
        "With MINARI_DATASETS_PATH={root}, use minari.load_dataset({dataset!r})."
    )
    emit(summary, as_json, lambda: text.format_map(summary))
