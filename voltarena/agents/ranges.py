"""The values that a scenario's fields took in training, and which of another's lie outside them."""

from collections.abc import Iterator, Mapping
from typing import Any

from typing_extensions import TypedDict

from voltarena.envs.scenario import LABEL_FIELDS, Scenario

MAX_FIELDS_NAMED = 3
#: Numbers within this share of a range's width count as inside it, since draws miss its very ends.
MARGIN = 0.05


class Ranges(TypedDict):
    """By dotted field name."""

    #: The least and the greatest number.
    numbers: dict[str, tuple[float, float]]
    #: Every other value. Of a file, only whether there was one.
    others: dict[str, list[str]]


def no_ranges() -> Ranges:
    return {"numbers": {}, "others": {}}


def widen(ranges: Ranges, scenario: Scenario) -> None:
    for field, value in _fields(scenario):
        if isinstance(value, str):
            ranges["others"][field] = sorted({value, *ranges["others"].get(field, ())})
        else:
            low, high = ranges["numbers"].get(field, (value, value))
            ranges["numbers"][field] = min(low, value), max(high, value)


def caveats(ranges: Ranges, scenario: Scenario) -> list[str]:
    """A warning, if some of the scenario's fields lie outside the ranges."""
    if not ranges["numbers"] and not ranges["others"]:
        return []
    outside: dict[str, str] = {}
    for field, value in _fields(scenario):
        others, numbers = ranges["others"].get(field, []), ranges["numbers"].get(field)
        if isinstance(value, str):
            inside = value in others
        else:
            margin = MARGIN * (numbers[1] - numbers[0]) if numbers else 0
            inside = numbers is not None and numbers[0] - margin <= value <= numbers[1] + margin
        known = [" to ".join(f"{end:g}" for end in dict.fromkeys(numbers))] if numbers else []
        # A list's items are named once, and a field that is newer than the agent not at all.
        block, is_item = _list_of(field)
        if not inside and (known or others):
            shown = value if isinstance(value, str) else f"{value:g}"
            outside.setdefault(block, f"{field} is {shown}, not {' or '.join(known + others)}")
        elif not inside and is_item:
            outside.setdefault(block, f"{block} is longer")
    if not outside:
        return []
    named = list(outside.values())[:MAX_FIELDS_NAMED]
    more = [f"and {len(outside) - len(named)} more"] if len(outside) > len(named) else []
    return [f"this scenario is outside the ranges that it trained on: {'; '.join(named + more)}"]


def _list_of(field: str) -> tuple[str, bool]:
    """The list that a field is an item of, or else the field itself; and which of the two."""
    parts = field.split(".")
    for index, part in enumerate(parts):
        if part.isdigit():
            return ".".join(parts[:index]), True
    return field, False


def _fields(scenario: Scenario) -> Iterator[tuple[str, float | str]]:
    return _flattened(scenario.model_dump(mode="json", exclude={*LABEL_FIELDS, "version"}), "")


def _flattened(value: Any, path: str) -> Iterator[tuple[str, float | str]]:
    if isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            # Names, and the settings of baselines, change nothing that an agent meets.
            if key not in ("name", "policies"):
                yield from _flattened(item, f"{path}.{key}" if path else str(key))
    elif type(value) in (int, float):
        yield path, value
    elif path.endswith("file"):
        yield path, "given" if value else "none"
    else:
        yield path, str(value).lower()
