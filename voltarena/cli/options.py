"""Options and output that the commands share."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

import typer

from voltarena.errors import InputError

if TYPE_CHECKING:
    from voltarena.envs.scenario import Scenario

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A name from `voltarena list`, or a YAML file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a scenario field. Repeatable."),
]
PolicyOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME|DIR|module:object",
        help="A policy to play; LABEL=POLICY renames it. Repeatable. Default: the main baselines.",
    ),
]
StepsOption = Annotated[
    int | None,
    typer.Option(help="Train for this many unit-steps: episodes × steps × learning units."),
]
MinutesOption = Annotated[float | None, typer.Option(help="Train for this long instead.")]
RecipeOption = Annotated[
    str | None, typer.Option(help="A recipe's name or YAML file. Default: the scenario's own.")
]
TuneOption = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="Override a field of the recipe. Repeatable."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
TimeLimitOption = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="A solver's limit for one instance.")
]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, help="Local processes to use. Default: one for each core.")
]
ClusterOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the jobs on this Dask scheduler.")
]


def parse_settings(settings: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """`KEY=VALUE` pairs as a dict. Each value is read as YAML."""
    from voltarena.data.documents import parse_yaml
    from voltarena.data.source import PATH_FIELDS

    parsed = {}
    for setting in settings or []:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or not key:
            raise InputError(f"{flag} {setting}: write it as KEY=VALUE")
        is_path = key.split(".")[-1] in PATH_FIELDS and value != "null"
        parsed[key] = value if is_path else parse_yaml(value, f"{flag} {key}")
    return parsed


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave."""
    return {name: value for name, value in options.items() if value is not None}


def scenario_from(name: str, settings: list[str] | None) -> "Scenario":
    from voltarena.envs.loading import load_scenario

    return load_scenario(name, parse_settings(settings))


def emit(document: Any, as_json: bool, show: Callable[[], Any]) -> None:
    """Print a command's answer: `document` as JSON, or else the text or Rich object from `show`."""
    from rich.console import Console

    from voltarena.storage import to_json

    if as_json:
        print(to_json(document))
    else:
        width = None if sys.stdout.isatty() else 160
        Console(width=width, markup=False, highlight=False, emoji=False).print(show())


def emit_result(result: dict[str, Any], as_json: bool) -> None:
    from voltarena.reports.tables import for_terminal, tables_of, world_lines

    emit(result, as_json, lambda: for_terminal(tables_of(result), world_lines(result)))


def announce_world(*scenarios: "Scenario") -> None:
    """Before a long run, say on standard error what came of the user's files."""
    from voltarena.evaluation.world_summary import summarise
    from voltarena.reports.tables import world_lines

    logging.disable(logging.WARNING)  # the lines below have these warnings, each once
    try:
        lines = world_lines(summarise(*scenarios))
    finally:
        logging.disable(logging.NOTSET)
    for line in lines:
        print(line, file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Yields `progress(share done, what is happening)`, shown on standard error.

    Meanwhile anything printed goes there too, so standard output holds only the answer.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    live = console.is_terminal
    with (
        redirect_stdout(sys.stderr),
        Progress(*columns, console=console, transient=True, disable=not live) as bar,
    ):
        task = bar.add_task("starting", total=1)

        def progress(share: float, doing: str) -> None:
            if not live and doing != bar.tasks[0].description:
                print(f"{share:4.0%} {doing}", file=sys.stderr)
            bar.update(task, completed=share, description=doing)

        yield progress
