"""A file's prices in the scenario's currency."""

import logging
from dataclasses import replace
from functools import lru_cache

from pydantic import Field

from voltarena.data.readers import read_prices
from voltarena.data.records import Prices
from voltarena.data.source import Source
from voltarena.errors import InputError

log = logging.getLogger(__name__)

#: Roughly what a euro bought in 2023. Scenarios depend on these, so they are never updated.
PER_EURO = {
    "EUR": 1.0, "CHF": 0.97, "CNY": 7.7, "CZK": 24.0, "DKK": 7.45,
    "GBP": 0.87, "NOK": 11.4, "PLN": 4.5, "SEK": 11.5, "USD": 1.08,
}  # fmt: skip


class PriceSource(Source):
    exchange_rate: float | None = Field(
        default=None,
        gt=0,
        le=1e6,
        description="The scenario's money for one unit of the file's; by default a rate of 2023",
    )


def prices_in(currency: str, source: PriceSource) -> Prices:
    """A file that states no currency, or one that could be `currency`, is taken to be in that."""
    return _converted(read_prices(source), currency, source.exchange_rate)


@lru_cache(maxsize=16)
def _converted(prices: Prices, currency: str, rate: float | None) -> Prices:
    warnings = prices.warnings
    if rate is None:
        if prices.currency is None or currency in (prices.currency, *prices.other_currencies):
            return replace(prices, currency=currency)
        clash = f"{prices.file}: the prices are in {prices.currency} and the scenario in {currency}"
        if prices.currency not in PER_EURO or currency not in PER_EURO:
            raise InputError(f"{clash}; set prices.exchange_rate")
        rate = PER_EURO[currency] / PER_EURO[prices.currency]
        warnings += (f"{clash}; took {rate:.3g} for one, as in 2023. Set prices.exchange_rate.",)
        log.warning("%s", warnings[-1])
    return replace(prices, per_kwh=rate * prices.per_kwh, currency=currency, warnings=warnings)
