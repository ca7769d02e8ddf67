"""A scenario as YAML to edit, with each field's description as its comment."""

import textwrap
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

import yaml
from pydantic import BaseModel

from voltarena.data.source import OPTIONS, Source
from voltarena.envs.scenario import Scenario

WIDTH = 100
COMMENT_COLUMN = 32


def commented_yaml(scenario: Scenario) -> str:
    """Every field of the scenario. Saved under any name, it loads as the same scenario."""
    head = (
        f"# A {scenario.world} scenario for Voltarena, starting from {scenario.name}.\n"
        "# Change what you like, then: voltarena evaluate THIS_FILE\n"
        "# Paths are relative to this file. Check a data file with: voltarena import KIND FILE\n\n"
    )
    return head + "\n".join(_block(scenario, "", "")) + "\n"


def _block(settings: BaseModel, name: str, indent: str) -> Iterator[str]:
    fields = type(settings).model_fields
    names = list(fields)
    options: tuple[str, ...] = ()
    if isinstance(settings, Scenario):
        # Without a `name`, results carry the file's. Blocks go last, to keep plain fields together.
        names.remove("name")
        names.sort(key=lambda field: isinstance(getattr(settings, field), BaseModel))
    elif isinstance(settings, Source):
        options = OPTIONS.get(name, tuple(Source.model_fields))[1:]
        names = ["file", *(field for field in names if field not in Source.model_fields), *options]
    plain = settings.model_dump(mode="json")
    for field in names:
        value, info = getattr(settings, field), fields[field]
        comment = info.description or ""
        choices = get_args(info.annotation) if get_origin(info.annotation) is Literal else ()
        if len(choices) > 1 and not all(str(choice) in comment for choice in choices):
            comment += f" ({' | '.join(map(str, choices))})"
        if options and field == options[0]:
            yield f"{indent}# For a file that leaves a doubt:"
        if isinstance(value, BaseModel):
            yield from [""] * (not indent)
            yield from _commented(f"{field}:", comment, indent)
            yield from _block(value, field, indent + "  ")
        elif isinstance(value, tuple | list) and value and isinstance(value[0], BaseModel):
            yield from _commented(f"{field}:", comment, indent)
            # The first item is written out with comments; the rest give what is not the default.
            first, *rest = _block(value[0], field, indent + "    ")
            dash = f"{indent}  - "
            yield from (dash + first.lstrip(), *rest)
            for item in value[1:]:
                yield f"{indent}  - {_inline(item.model_dump(mode='json', exclude_defaults=True))}"
        else:
            unused = "# " if field in options and value == info.default else ""
            yield from _commented(f"{unused}{field}: {_inline(plain[field])}", comment, indent)


def _commented(line: str, comment: str, indent: str) -> list[str]:
    """The comment stands beside its line if it fits, and above it otherwise."""
    beside = f"{indent + line:{COMMENT_COLUMN}}  # {comment}" if comment else indent + line
    if len(beside) <= WIDTH:
        return [beside]
    mark = f"{indent}# "
    return [
        *textwrap.wrap(comment, WIDTH, initial_indent=mark, subsequent_indent=mark),
        indent + line,
    ]


def _inline(value: Any) -> str:
    # Inside a list, because PyYAML ends a lone value with a document marker.
    return yaml.safe_dump(
        [value], default_flow_style=True, width=10**9, allow_unicode=True, sort_keys=False
    ).strip()[1:-1]
