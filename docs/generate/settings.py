"""Rewrite the docs' tables that come from the code: run `make docs` after changing a definition.

A table stands between `<!-- generated: KIND ARGUMENT -->` and `<!-- /generated -->`.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel

import voltarena
from voltarena.cli.main import app
from voltarena.data.source import Source
from voltarena.storage import write_atomically
from voltarena.training.recipe import Recipe

BLOCK = re.compile(r"(<!-- generated: (\w+) ?(\S*) -->\n).*?(<!-- /generated -->)", re.DOTALL)
PAGES = sorted(Path(__file__).parent.rglob("*.md"))


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def meanings(kind: str, names: Mapping[str, str]) -> str:
    """A table of names in order. Neighbours with one meaning share a row."""
    rows: list[list[Any]] = []
    for index, (name, meaning) in enumerate(names.items()):
        if rows and rows[-1][-1] == meaning:
            rows[-1][1:4:2] = index, name
        else:
            rows.append([index, index, name, name, meaning])
    return table(
        ["index", kind, "meaning"],
        (
            [f"{a}", f"`{first}`", meaning]
            if a == b
            else [f"{a}–{b}", f"`{first}` … `{last}`", meaning]
            for a, b, first, last, meaning in rows
        ),
    )


def roles(name: str) -> str:
    parts = []
    for role in voltarena.batch_env(name, 1).roles.values():
        parts.append(
            f"**`{role.name}`** in `{name}`. Agents: {role.num_agents}; units: {role.num_units}; "
            f"observation size for each unit: {role.observation_size}.\n"
        )
        parts += [meanings("action", role.actions), meanings("feature", role.features)]
        if role.action_features:
            parts.append("Then, for each action in turn:\n")
            parts.append(meanings("feature", role.action_features))
    return "\n".join(parts)


def field_rows(model: BaseModel, prefix: str = "") -> Iterator[list[str]]:
    values = model.model_dump(mode="json")
    for name, field in type(model).model_fields.items():
        value, path = getattr(model, name), prefix + name
        if path in ("format", "world", "name", "description", "version"):
            continue
        if isinstance(model, Source) and name in Source.model_fields and name != "file":
            continue  # your-data.md has the options of files
        if isinstance(value, BaseModel):
            yield from field_rows(value, f"{path}.")
        elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
            yield [f"`{path}`", f"{len(value)} of them", field.description or ""]
            yield from field_rows(value[0], f"{path}.0.")
        else:
            shown = json.dumps(values[name], ensure_ascii=False).replace('"', "")
            shown = shown if len(shown) <= 48 else shown[:47] + "…"
            yield [f"`{path}`", f"`{shown}`", field.description or ""]


def fields(name: str) -> str:
    return table(["field", f"in `{name}`", "meaning"], field_rows(voltarena.load_scenario(name)))


def recipe(_: str) -> str:
    return table(["field", "default", "meaning"], field_rows(Recipe()))


def commands(_: str) -> str:
    parts = []
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        arguments = [
            (each.metavar or each.name).upper() for each in command.params if each not in options
        ]
        parts.append(f"### `{' '.join(['voltarena', name, *arguments])}`\n")
        parts.append(command.help.splitlines()[0] + "\n")
        rows = [
            [
                f"`{' '.join(filter(None, [each.opts[0], each.metavar]))}`",
                (each.help or "")
                + (" Required." if each.required else "")
                + ("" if each.default is None or each.is_flag else f" Default: {each.default}."),
            ]
            for each in options
        ]
        parts.append(table(["option", "meaning"], rows))
    return "\n".join(parts)


def regenerated(page: str) -> str:
    makers = {maker.__name__: maker for maker in (roles, fields, recipe, commands)}
    return BLOCK.sub(lambda block: block[1] + makers[block[2]](block[3]) + block[4], page)


if __name__ == "__main__":
    for path in PAGES:
        write_atomically(path, regenerated(path.read_text(encoding="utf-8")))
