"""Recognises a header that names the hours, half hours or quarter hours of a day."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from voltarena.data.vocabulary import HOUR_WORDS, PERIOD_WORDS, folded

#: Minutes of a period, by how many a day has. Clock changes add or take an hour's worth.
PERIOD_MINUTES = {24: 60, 48: 30, 96: 15}

_LABEL = re.compile(
    rf"(?:(?:{HOUR_WORDS}|{PERIOD_WORDS}|he|[hpq])(?: ending)?[ _]?)?"
    r"(?P<number>\d{1,3})(?:\.0|:(?P<minute>\d\d)(?::00)?)?(?: ?[ab])?"
    r"(?P<end> ?[-–] ?\d\d?(?::\d\d)?)?(?: ?[(\[].*)?"
)
_QUARTER = re.compile(r"^h(\d\d?)q([1-4])$")  #: OMIE's H1Q1 to H24Q4


def period_columns(header: Sequence[str]) -> dict[int, str]:
    """By position, each period's number or start. Empty unless they make up a day."""
    if len(header) < min(PERIOD_MINUTES):
        return {}
    names = (_QUARTER.sub(_quarter_number, folded(name[:60]).strip()) for name in header)
    labels = list(enumerate(map(_LABEL.fullmatch, names)))
    for _, run in groupby(labels, key=lambda pair: pair[1] is None):
        found = {n: label for n, label in run if label}
        if periods := _as_a_day(list(found.values())):
            return dict(zip(found, periods, strict=True))
    return {}


def _quarter_number(label: re.Match[str]) -> str:
    return str(4 * (int(label[1]) - 1) + int(label[2]))


def _as_a_day(labels: Sequence[re.Match[str]]) -> list[str]:
    on_clock = all(label["minute"] or label["end"] for label in labels)
    values = [int(label["number"]) for label in labels]
    if on_clock:
        values = [60 * int(label["number"]) + int(label["minute"] or 0) for label in labels]
    distinct = list(dict.fromkeys(values))
    for count, minutes in PERIOD_MINUTES.items():
        step = minutes if on_clock else 1
        spare = 0 if on_clock else 60 // minutes
        if (
            len(distinct) in (count - spare, count, count + spare)
            and (np.diff(distinct) == step).all()
        ):
            if distinct[0] not in (0, step):
                break
            if not on_clock:
                return list(map(str, values))
            # A day that runs to 24:00 names each period by its end.
            return ["{:02}:{:02}".format(*divmod(value - distinct[0], 60)) for value in values]
    return []
