"""The public functions and classes from their docstrings, and the results from their types."""

import inspect
import sys
import typing
from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Any

import griffe
from typing_extensions import is_typeddict

import voltarena
from docs.generate.comments import comments_in
from docs.generate.tables import table

#: The private methods that a world of one's own defines.
HOOKS = ("_start", "_advance")


def public_objects() -> dict[str, Any]:
    """Everything that the reference describes, by the path to import it from."""
    found = {f"voltarena.{name}": getattr(voltarena, name) for name in voltarena.__all__}
    found["voltarena.envs.views.batch.BatchEnv"] = resolve_name(
        "voltarena.envs.views.batch:BatchEnv"
    )
    for package in ("voltarena.envs", "voltarena.baselines"):
        names = resolve_name(package).__all__
        found |= {f"{package}.{name}": resolve_name(f"{package}:{name}") for name in names}
    for name in ("search_frontier", "Frontier", "cpsat.CpSatModel"):
        path = f"voltarena.baselines.frontier.{name}"
        found[path] = resolve_name(path)
    return found


def sections_of(value: Any) -> dict[str, Any]:
    """A Google-style docstring's `text`, `parameters`, `returns`, `raises` and `examples`."""
    options = {"warnings": False, "returns_multiple_items": False, "returns_named_value": False}
    parsed = griffe.Docstring(inspect.getdoc(value) or "").parse("google", **options)
    return {section.kind.value: section.value for section in parsed}


def documented(*paths: str) -> str:
    objects = public_objects()
    return "\n".join(part for path in paths for part in _described(path, objects[path]))


def _described(path: str, value: Any) -> Iterator[str]:
    module, _, short_name = path.rpartition(".")
    yield f"### `{short_name}`\n"
    if module != "voltarena":
        yield f"In `{module}`.\n"
    if inspect.isfunction(value):
        yield f"```text\n{_signature(value)}\n```\n"
    yield from _docstring(value)
    if not inspect.isclass(value):
        return
    members = dict(comments_in(sys.modules[value.__module__]).get(value.__name__, {}))
    longer = []
    for name, member in vars(value).items():
        function = member.fget if isinstance(member, property) else member
        is_public = not name.startswith("_") or name in HOOKS
        if is_public and inspect.isfunction(function) and function.__doc__:
            call = name if isinstance(member, property) else _signature(function)
            if sections_of(function).keys() == {"text"}:
                abstract = "*Define it.* " * getattr(function, "__isabstractmethod__", False)
                members[call] = abstract + _one_line(function.__doc__)
            else:
                longer += [f"#### `{value.__name__}.{call}`\n", *_docstring(function)]
    if members:
        yield table(["member", "meaning"], ([f"`{name}`", text] for name, text in members.items()))
    yield from longer


def _docstring(value: Any) -> Iterator[str]:
    sections = sections_of(value)
    yield sections["text"] + "\n"
    if parameters := sections.get("parameters"):
        rows = ([f"`{each.name}`", _one_line(each.description)] for each in parameters)
        yield table(["parameter", "meaning"], rows)
    for each in sections.get("returns", ()):
        yield f"**Returns:** {_one_line(each.description)}\n"
    for each in sections.get("raises", ()):
        yield f"**Raises `{each.annotation}`:** {_one_line(each.description)}\n"
    for _, example in sections.get("examples", ()):
        yield f"```pycon\n{example}\n```\n"


def _signature(function: Any) -> str:
    """Without types, and without the defaults that are no plain value."""
    parameters = []
    for each in inspect.signature(function).parameters.values():
        is_plain = each.default is each.empty or isinstance(each.default, str | int | tuple | None)
        default = each.default if is_plain else ...
        parameters += [each.replace(annotation=each.empty, default=default)] * (each.name != "self")
    return f"{function.__name__}{inspect.Signature(parameters)}".replace("Ellipsis", "...")


def _one_line(text: str) -> str:
    return " ".join(text.split())


def keys(*names: str) -> str:
    """The keys of these types of `voltarena.results`, and of the types inside them."""
    waiting = [resolve_name(f"voltarena.results:{name}") for name in names]
    comments, parts = comments_in(sys.modules["voltarena.results"]), []
    for cls in waiting:  # it grows by the types that are met
        meanings = {key: text for base in _bases(cls) for key, text in comments[base].items()}
        rows = []
        for key, hint in typing.get_type_hints(cls).items():
            rows.append([f"`{key}`", _type_name(hint, waiting), meanings[key]])
        parts += [
            f"## {cls.__name__}\n",
            f"{cls.__doc__}\n",
            table(["key", "type", "meaning"], rows),
        ]
    return "\n".join(parts)


def _bases(cls: Any) -> Iterator[str]:
    for base in filter(is_typeddict, cls.__orig_bases__):
        yield from _bases(base)
    yield cls.__name__


def _type_name(hint: Any, met: list[Any]) -> str:
    origin, inner = typing.get_origin(hint), typing.get_args(hint)
    if is_typeddict(hint):
        met += [hint] * (hint not in met)
        return f"[{hint.__name__}](#{hint.__name__.lower()})"
    if origin is typing.Literal:
        return "str"
    if origin in (list, dict) and inner[-1] is not Any:
        return f"{origin.__name__} of {_type_name(inner[-1], met)}"
    if origin is typing.NotRequired:
        return _type_name(inner[0], met)
    return " or ".join(each.__name__.replace("NoneType", "null") for each in _choices(hint))


def _choices(hint: Any) -> tuple[Any, ...]:
    return typing.get_args(hint) if type(None) in typing.get_args(hint) else (hint,)
