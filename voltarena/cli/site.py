"""`voltarena site`."""

from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Option

from voltarena.cli.options import (
    JsonOption,
    ScenarioArgument,
    SetOption,
    WorkersOption,
    emit_result,
    progress_bar,
    scenario_from,
)


def site(
    scenario: ScenarioArgument,
    chargers: Annotated[int, Option(help="Fast chargers to place.")] = 10,
    cap: Annotated[int, Option(help="Most new chargers at one site.")] = 3,
    sites: Annotated[
        str | None,
        Option(metavar="FILE", help="Candidate sites. Default: the scenario's public sites."),
    ] = None,
    objective: Annotated[
        str, Option(metavar="idle|cost", help="Minimise charging idle time, or the whole cost.")
    ] = "idle",
    policy: Annotated[
        str, Option(metavar="NAME|DIR|module:object", help="The fleet's charging policy.")
    ] = "ocp-a",
    layouts: Annotated[int, Option(help="Most layouts that each method tries.")] = 500,
    patience: Annotated[int, Option(help="Stop after this many layouts without a gain.")] = 250,
    days: Annotated[int, Option(help="Training days on which layouts are compared.")] = 5,
    fresh_days: Annotated[int, Option(help="Test days on which the winner is reported.")] = 50,
    days_per_year: Annotated[int, Option(help="Days of service, for the yearly CO2.")] = 312,
    compare: Annotated[bool, Option(help="Give k-means and random search the same budget.")] = True,
    seed: Annotated[int, Option(help="Seed of the searches.")] = 0,
    workers: WorkersOption = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: a new folder runs/site-N.")
    ] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Place fast chargers for a dial-a-ride fleet, and write the scenario that has them."""
    from voltarena.api import runs
    from voltarena.evaluation.jobs import available_cores

    folders = (Path("runs", f"site-{number}") for number in count(1))
    with progress_bar() as progress:
        result = runs.site(
            scenario_from(scenario, settings),
            chargers,
            policy=policy,
            workers=workers or available_cores(),
            out=out or next(folder for folder in folders if not folder.exists()),
            progress=progress,
            cap=cap,
            sites=sites,
            objective=objective,
            layouts=layouts,
            patience=patience,
            days=days,
            fresh_days=fresh_days,
            days_per_year=days_per_year,
            compare=compare,
            seed=seed,
        )
    emit_result(result, as_json)
