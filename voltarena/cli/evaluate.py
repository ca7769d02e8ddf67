"""`voltarena evaluate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from voltarena.cli.options import (
    JsonOption,
    PolicyOption,
    ScenarioArgument,
    SetOption,
    TimeLimitOption,
    announce_world,
    emit_result,
    progress_bar,
    scenario_from,
)


def evaluate(
    scenario: ScenarioArgument,
    policy: PolicyOption = None,
    episodes: Annotated[int, Option(help="How many episodes each policy plays.")] = 20,
    seed: Annotated[int, Option(help="Start at this seed of the split.")] = 0,
    split: Annotated[str, Option(help="test, validation or train.")] = "test",
    time_limit: TimeLimitOption = None,
    deviations: Annotated[
        bool,
        Option(
            "--deviations", help="Add what one agent gains by deviating, and the price of anarchy."
        ),
    ] = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="Keep the result here.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score policies on the same instances, each with its gap to the reference."""
    from voltarena.api import runs

    options: dict[str, Any] = {"seed": seed, "split": split, "time_limit": time_limit, "out": out}
    with progress_bar() as progress:
        loaded = scenario_from(scenario, settings)
        if as_json:  # or else the lines stand above the tables
            announce_world(loaded)
        result = runs.evaluate(
            loaded, policy or (), episodes, deviations=deviations, progress=progress, **options
        )
    emit_result(result, as_json)
