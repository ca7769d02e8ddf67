"""The unit of a file's prices, from wherever it is stated."""

import numpy as np

from voltarena.data.price_units import Unit, unit_in
from voltarena.data.publishers import Publisher
from voltarena.data.report import quoted_names
from voltarena.data.table import Table

#: Without a unit, prices whose median is below this are per kWh, and others per MWh.
MAX_PER_KWH = 3
MAX_USUAL_PER_MWH = 2500


def unit_of(
    table: Table, column: str, prices: np.ndarray, zone: str | None, publisher: Publisher
) -> Unit:
    report, option = table.report, table.source.unit or ""
    if option and not any(unit_in(option)[:2]):
        raise report.error(f"unit: {option!r} is not one such as EUR/MWh, ct/kWh or kWh")
    texts = [option, column, *_labels(table), *table.sample(column)[:1], table.titles]
    stated = [unit_in(text) for text in (*texts, publisher.unit)]
    per_energy = next((unit for unit in stated if unit.energy), None)
    # Cents that stand apart from the energy, as in a column of currencies, are cents still.
    cents = any(unit.cents for unit in stated[1:-2]) and not stated[0].currencies
    if per_energy:
        unit = per_energy._replace(cents=per_energy.cents or (cents and not per_energy.currency))
    elif cents or stated[0].cents:
        unit = Unit((), "kWh", True)
    else:
        median = np.median(np.abs(prices))
        unit = Unit((), "kWh" if median < MAX_PER_KWH else "MWh", False)
        what = f"no unit is stated; prices around {median:.3g} were taken to be per {unit.energy}"
        report.guess(what, "unit", "EUR/MWh, EUR/kWh or ct/kWh")
    unit = unit._replace(currencies=_currencies(table, column, stated)).in_zone(zone)
    per_mwh = np.median(prices) * unit.to_per_mwh
    if per_mwh > MAX_USUAL_PER_MWH and unit.currency in (None, "EUR", "USD", "GBP", "CHF"):
        report.guess(
            f"prices around {per_mwh:,.0f} a MWh are very high; are they cents?", "unit", "ct/kWh"
        )
    if not unit.currencies:
        what = "no currency is stated, so a scenario without an exchange rate takes its own"
        report.guess(what, "currency", "CODE")
    elif len(unit.currencies) > 1 and (unit.cents or unit.currency != "USD"):
        others = " or ".join(unit.currencies[1:])
        what = f"the money was taken to be {unit.currency}, unless the scenario is in {others}"
        report.guess(what, "currency", "CODE")
    return unit


def _labels(table: Table) -> list[str]:
    """What the columns of units and of currencies say."""
    report, labels = table.report, []
    for name in filter(None, map(report.columns.get, ("unit", "currency"))):
        values = sorted(text for text in set(table.texts(name)[report.kept]) if any(unit_in(text)))
        if len(set(map(unit_in, values))) > 1:
            raise report.error(f"{name}: prices in several units: {quoted_names(values)}")
        labels += values
    return labels


def _currencies(table: Table, column: str, stated: list[Unit]) -> tuple[str, ...]:
    """The user's, or else the file's clearest: a code or sign says more than a word for cents."""
    option, *in_file = stated
    clearest = min(
        (unit for unit in in_file if unit.currencies),
        key=lambda unit: len(unit.currencies) > 1,
        default=Unit((), None, False),
    )
    chosen = (table.source.currency,) if table.source.currency else option.currencies
    shared = tuple(code for code in chosen if code in clearest.currencies)
    is_any_cents = clearest.cents and {"EUR", "USD"} & set(clearest.currencies)
    is_firm = clearest.currencies and not is_any_cents and clearest in in_file[:-2]
    codes = {unit.currency for unit in in_file[:-2] if len(unit.currencies) == 1 and not unit.cents}
    if len(codes) > 1:
        named = " and ".join(sorted(map(str, codes)))
        raise table.report.error(f"{column!r}: the file states both {named} as its currency")
    if chosen and is_firm and not shared:
        field = "currency" if table.source.currency else "unit"
        cause = f"{column!r} is not in {chosen[0]} but in {' or '.join(clearest.currencies)}"
        raise table.report.error(f"{field}: {cause}")
    return shared or chosen or clearest.currencies
