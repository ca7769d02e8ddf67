"""`voltarena init`: write a commented scenario to edit."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from voltarena.cli.options import JsonOption, SetOption, emit, scenario_from
from voltarena.errors import InputError, unknown


def init(
    world: Annotated[
        str,
        typer.Argument(
            metavar="WORLD", help="A world, for its small scenario, or a scenario to start from."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write, or - to print. Default: WORLD.yaml."),
    ] = None,
    settings: SetOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a scenario to edit, with a comment on every field."""
    from voltarena.envs.registry import SCENARIOS, WORLDS
    from voltarena.envs.template import commented_yaml
    from voltarena.storage import write_atomically

    if world not in WORLDS and world not in SCENARIOS:
        raise unknown("world", world, [*WORLDS, *SCENARIOS])
    scenario = scenario_from(f"{world}-small" if world in WORLDS else world, settings)
    text = commented_yaml(scenario)
    if str(out) == "-":
        typer.echo(text.encode(), nl=False)
        return
    name = f"{scenario.world}.yaml"
    path = out / name if out and out.is_dir() else out or Path(name)
    if path.exists() and not force:
        raise InputError(
            f"{path}: exists already; choose another --out, or replace it with --force"
        )
    write_atomically(path, text)
    advice = f"Wrote {path}. Edit it, then run: voltarena evaluate {shlex.quote(str(path))}"
    emit({"world": scenario.world, "file": path}, as_json, lambda: advice)
