"""The fields of scenarios and recipes, and the options of commands."""

import json
from collections.abc import Iterator
from typing import Any

import typer
from pydantic import BaseModel

import voltarena
from docs.generate.tables import table
from voltarena.cli.main import app
from voltarena.data.source import Source
from voltarena.training.recipe import Recipe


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


def recipe() -> str:
    return table(["field", "default", "meaning"], field_rows(Recipe()))


def commands() -> str:
    parts = []
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        arguments = [
            (each.metavar or each.name).upper() for each in command.params if each not in options
        ]
        parts.append(f"## `{' '.join(['voltarena', name, *arguments])}`\n")
        parts.append(command.help.splitlines()[0] + "\n")
        rows = [
            [
                _flags(each),
                (each.help or "") + (" Required." if each.required else "") + _default(each),
            ]
            for each in options
        ]
        parts.append(table(["option", "meaning"], rows))
    return "\n".join(parts)


def _flags(option: Any) -> str:
    """The option as it is typed. A switch is shown with its opposite, if it has one."""
    words = " ".join(filter(None, [option.opts[0], option.metavar]))
    return ", ".join(f"`{flag}`" for flag in (words, *option.secondary_opts))


def _default(option: Any) -> str:
    if option.default is None or (option.is_flag and not option.secondary_opts):
        return ""
    if option.is_flag:
        return f" Default: `{(option.opts if option.default else option.secondary_opts)[0]}`."
    return f" Default: {option.default}."
