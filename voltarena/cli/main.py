"""The entry point: it gathers the commands, and turns bad input into one line and exit code 2."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from voltarena import __version__
from voltarena.errors import InputError

#: Each has a module, and a function in it, of this name.
COMMANDS = (
    *("list_", "train", "tune", "evaluate", "solve", "report", "benchmark", "sweep"),
    *("site", "reproduce", "import_", "init", "export"),
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in COMMANDS:
    app.command(_name.rstrip("_"))(getattr(import_module(f"voltarena.cli.{_name}"), _name))


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Train agents for electric mobility, and score them against optimizers."""


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="voltarena")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
