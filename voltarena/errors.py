"""The error that bad input raises, and the wording it shares."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used; a `ValueError`. Commands print its message alone and exit 2."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, naming the nearest one that is."""
    names = sorted(valid)
    message = f"unknown {kind} {name!r}."
    by_lower_case = {each.lower(): each for each in names}
    if nearest := get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0):
        message += f" Did you mean {by_lower_case[nearest[0]]!r}?"
    if 1 < len(names) <= 16:
        message += f" Valid: {', '.join(names)}."
    return InputError(message)


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"
