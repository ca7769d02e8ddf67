"""The units that prices come in: a currency or its hundredth, for a kWh or a MWh."""

import re
import unicodedata
from typing import NamedTuple

from voltarena.data.vocabulary import PRICE_WORDS

CURRENCIES = (
    "EUR|USD|GBP|DKK|SEK|NOK|CHF|PLN|CZK|HUF|RON|BGN|CAD|AUD|NZD|JPY|CNY|INR"
    "|ISK|RSD|UAH|BRL|MXN|KRW|ZAR|SGD|HKD|TWD|CLP|ILS|THB"
)
_DOLLARS = "USD CAD AUD NZD"
#: Words for money and the currencies that each may mean, the likeliest first.
_MAJOR = {
    "€|euros?": "EUR", "£|pounds?": "GBP", r"us\$": "USD", r"ca?\$": "CAD", r"au?\$": "AUD",
    r"hk\$": "HKD", r"sg?\$": "SGD",
    r"nz\$": "NZD", r"r\$": "BRL", r"\$|dollars?": _DOLLARS, "dkr": "DKK", "nkr": "NOK",
    "skr|kronor": "SEK", "kroner": "NOK DKK", "kr": "SEK NOK DKK ISK", "zł|zl|zloty": "PLN",
    "kč": "CZK", "ft|forint": "HUF", "lei": "RON", "лв": "BGN", "sfr|franken": "CHF",
    "元|yuan|rmb": "CNY", "円|yen": "JPY", "¥": "CNY JPY", "₹|rs|rupees?": "INR", "₩": "KRW",
}  # fmt: skip
#: The same for hundredths. Those of one or two letters count only before the unit of energy.
_MINOR = {
    "euro?(?:cents?|ct|c)|snt|senti|ct": "EUR", "cents?|c[eé]ntimos|c": f"EUR {_DOLLARS}",
    "centimes?|cts": "EUR CHF", "¢|us(?:cents?|c)": _DOLLARS, "øre": "NOK DKK",
    "(?:ö|oe?)re": "SEK NOK DKK", "p|pence|gbx": "GBP", "rp|rappen": "CHF", "gr|groszy?": "PLN",
    "hal[eé][rř]e?": "CZK", "fill[eé]r": "HUF", "bani": "RON", "分|fen": "CNY", "paise": "INR",
}  # fmt: skip
#: A price zone's own currency, where a word such as øre leaves a choice.
_OF_COUNTRY = {"SE": "SEK", "NO": "NOK", "DK": "DKK", "CH": "CHF"}
_LETTER = "a-zà-ž"
_BEFORE_ENERGY = r"(?=\W*(?:per|pro|pr|je)?\W*[km]wh)"
#: Every word above, to tell it from the name of a zone.
MONEY_WORDS = "|".join(
    rf"(?<![{_LETTER}])(?:{words}){_BEFORE_ENERGY}" for words in (*_MAJOR, *_MINOR)
)


class Unit(NamedTuple):
    #: What the money may be, the likeliest first.
    currencies: tuple[str, ...]
    energy: str | None  #: "MWh" or "kWh"
    cents: bool

    @property
    def currency(self) -> str | None:
        return self.currencies[0] if self.currencies else None

    @property
    def to_per_mwh(self) -> float:
        return (1000 if self.energy == "kWh" else 1) / (100 if self.cents else 1)

    def in_zone(self, zone: str | None) -> "Unit":
        """With the zone's currency, if that is one of those that it may be."""
        local = _OF_COUNTRY.get((zone or "")[:2], "EUR" if zone else "")
        return self._replace(currencies=(local,)) if local in self.currencies else self

    def __str__(self) -> str:
        money = " ".join(filter(None, [self.currency, "cents" if self.cents else None]))
        return f"{money}/{self.energy}" if money else f"per {self.energy}"


def unit_in(text: str) -> Unit:
    """As much of a unit as a text such as `SpotPriceDKK` or `Preis [ct/kWh]` states."""
    text = unicodedata.normalize("NFKC", text[:2000]).replace("GBp", "pence")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).lower()
    words = re.sub(rf"_|(?<=\w)(?=per[km]wh)|(?:{PRICE_WORDS})", " ", text)
    code = re.search(rf"(?<![a-z])({CURRENCIES})(?![a-z])|({CURRENCIES})(?=[km]wh)", words, re.I)
    major, minor = (_meant(names, words) for names in (_MAJOR, _MINOR))
    energy = "MWh" if "mwh" in words else "kWh" if "kwh" in words else None
    stated = (code[0].upper(),) if code else major
    return Unit(stated or minor, energy, bool(minor))


def _meant(names: dict[str, str], words: str) -> tuple[str, ...]:
    """A sign may touch a word, but a word stands alone.

    One of two letters could be a zone or a clock, unless the energy follows or brackets hold it.
    """
    after = _BEFORE_ENERGY if names is _MAJOR else r"[.€]? ?€? ?(?:/|per|pro|pr\.?|je)? ?kwh"
    for pattern, currencies in names.items():
        alone = rf"(?<![{_LETTER}])(?<!per )(?:{pattern})(?:(?![{_LETTER}])|(?=[km]wh))"
        signs = re.findall(r"(?:^|\|)(\\?[^\w|\\]|[元円分])(?=\||$)", pattern)
        for found in re.finditer("|".join([alone, *signs]), words):
            is_short = re.fullmatch("[a-z]{1,2}", found[0]) and found[0] not in (
                "kr",
                words.strip(),
            )
            is_held = re.fullmatch(
                r"[(\[]\w+[)\]]", words[max(found.start() - 1, 0) : found.end() + 1]
            )
            if (
                not is_short
                or re.match(after, words[found.end() :])
                or (is_held and found[0] in ("ct", "p"))
            ):
                return tuple(currencies.split())
    return ()
