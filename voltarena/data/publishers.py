"""What publishers of prices leave unsaid in their files, by the marks that show whose one is."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from voltarena.data.vocabulary import folded, header_key

CET = "Europe/Brussels"
#: The clocks that headers name, as in `MTU (CET/CEST)` or `datetime_beginning_ept`.
CLOCK_WORDS = {
    "CET": ("ces?t|mes?z", CET),
    "EET": ("ees?t", "Europe/Helsinki"),
    "WET": ("wet", "Europe/Lisbon"),
    "Eastern time": ("ept", "America/New_York"),
    "Central time": ("cpt", "America/Chicago"),
}


class Publisher(NamedTuple):
    name: str = ""
    #: A pattern for the key of one of its headers, or with `in_title` for part of its title.
    mark: str = ""
    in_title: bool = False
    unit: str = ""
    #: The clock of its times, from `CLOCK_WORDS`, and that of its market if there is only one.
    clock: str | None = None
    timezone: str | None = None
    day_first: bool | None = None
    #: For some roles, the keys of its columns, the best first.
    columns: Mapping[str, Sequence[str]] = {}


PUBLISHERS = (
    Publisher("ENTSO-E", "mtu", day_first=True),
    Publisher("Energinet", "hourdk|timedk", unit="MWh"),
    Publisher("Nord Pool", "deliverystart", unit="MWh"),
    Publisher("Nord Pool", "elspot prices", in_title=True, clock="CET"),
    Publisher("OMIE", r"\bomie\b|mercado.*precio", in_title=True, clock="CET", day_first=True),
    Publisher(
        "PJM",
        "datetimebeginningept|totallmp(da|rt)",
        unit="USD/MWh",
        timezone="America/New_York",
        day_first=False,
        columns={
            "time": ["datetimebeginningept", "datetimebeginningutc"],
            "price": ["totallmpda", "totallmprt", "totallmp", "lmp"],
            "area": ["pnodename", "pnodeid"],
        },
    ),
    Publisher(
        "ERCOT",
        "settlementpointprice",
        unit="USD/MWh",
        timezone="America/Chicago",
        day_first=False,
        columns={
            "time": ["deliveryhour", "hourending"],
            "interval": ["deliveryinterval"],
            "price": ["settlementpointprice"],
            "market": ["settlementpointtype"],
        },
    ),
    Publisher("AEMO", "rrp", unit="AUD/MWh", columns={"end_time": ["settlementdate"]}),
)


def publisher_of(header: Sequence[str], titles: str) -> Publisher:
    """One with no name and no conventions, for any other file."""
    keys = list(map(header_key, header))
    for publisher in PUBLISHERS:
        if publisher.in_title and re.search(publisher.mark, folded(titles[:2000])):
            return publisher
        if not publisher.in_title and any(re.fullmatch(publisher.mark, key) for key in keys):
            return publisher
    return Publisher()


def clock_in(text: str) -> str | None:
    """The key of `CLOCK_WORDS` that a header or title names."""
    words = re.split("[^a-z]+", re.sub("(?<=[a-z])(?=[A-Z]{3})", " ", text).lower())
    named = (
        name
        for name, (pattern, _) in CLOCK_WORDS.items()
        for word in words
        if re.fullmatch(pattern, word)
    )
    return next(named, None)
