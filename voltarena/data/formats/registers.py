"""Two JSON layouts of chargers whose records are not rows: OCPI's locations and Overpass's map."""

import math
import re
from collections.abc import Iterator
from typing import Any

Json = dict[str, Any]

#: Above this, OCPI's voltage of a three-phase connector is between lines, not to neutral.
MAX_PHASE_VOLTS = 300


def ocpi_rows(value: Any) -> Iterator[Json]:
    """A row for each EVSE, which charges one car at a time through its strongest connector.

    A location without any is not in service yet.
    """
    if isinstance(value, list) and not any(map(_evses_of, _dicts(value))):
        for item in value:
            yield from ocpi_rows(item)
    elif isinstance(value, dict):
        yield from ocpi_rows([value] if _evses_of(value) else list(value.values()))
    elif isinstance(value, list):
        for place in _dicts(value):
            location = {name: item for name, item in place.items() if name != "evses"}
            evses = [_evse(location, evse) for evse in _evses_of(place)]
            yield from (location | evse for evse in evses or [{"status": "PLANNED"}])


def _evses_of(location: Json) -> list[Json]:
    return _dicts(location.get("evses"))


def _evse(location: Json, evse: Json) -> Json:
    connectors = [_snake_case(each) for each in _dicts(evse.get("connectors"))] or [
        _snake_case(evse)
    ]
    strongest = max(connectors, key=_power_kw)
    owner = [location.get(name) for name in ("country_code", "party_id", "id")]
    row = {
        "plugs": 1,
        "power_kw": _power_kw(strongest),
        "type": strongest.get("power_type"),
        "status": evse.get("status"),
        "evse_uid": "uid" in evse and "id" in location and f"{owner} {evse['uid']}",
        "vehicle": evse.get("parking_restrictions") == ["MOTORCYCLES"] and "motorcycle",
    }
    return {name: value for name, value in row.items() if value}


def _snake_case(record: Json) -> Json:
    return {re.sub("(?<=[a-z])(?=[A-Z])", "_", name).lower(): item for name, item in record.items()}


def _power_kw(connector: Json) -> float:
    """0 if it is not stated. Volts times amperes are rounded as ratings are: 22.08 kW is 22."""
    if watts := _number(connector, "max_electric_power"):
        return watts / 1000 if watts >= 1000 else watts  # some operators write kW
    if kw := _number(connector, "power_kw"):
        return kw
    volts = _number(connector, "max_voltage") or _number(connector, "voltage")
    amperes = _number(connector, "max_amperage") or _number(connector, "amperage")
    kind = str(connector.get("power_type")).upper()
    phases: float = {"AC_3_PHASE": 3, "AC_2_PHASE": 2, "AC_2_PHASE_SPLIT": 1}.get(kind, 1)
    if phases > 1 and volts > MAX_PHASE_VOLTS:
        phases /= math.sqrt(3)
    kw = phases * volts * amperes / 1000
    return round(kw, 0 if kw >= 10 else 1)


def _number(record: Json, name: str) -> float:
    try:
        value = float(record.get(name) or 0)
    except (TypeError, ValueError, OverflowError):
        return 0
    return value if 0 < value < 1e9 else 0


def with_overpass_positions(elements: list[Json]) -> list[Json]:
    """A way or relation stands in the middle of whatever the query gave of its shape."""
    nodes = {str(each.get("id")): each for each in elements if each.get("type") == "node"}
    rows = []
    for element in elements:
        row = {name: element.get(name) for name in ("id", "lat", "lon", "tags")}
        if "lat" not in element:
            box, ids = element.get("bounds"), element.get("nodes")
            points = _dicts([element.get("center")]) or _dicts(element.get("geometry"))
            if isinstance(box, dict) and not points:
                points = [
                    {at: box.get(end + at) for at in ("lat", "lon")} for end in ("min", "max")
                ]
            if isinstance(ids, list) and not points:
                points = _dicts([nodes.get(str(id_)) for id_ in ids])
            for axis in ("lat", "lon"):
                values = [at[axis] for at in points if isinstance(at.get(axis), int | float)]
                row[axis] = (min(values) + max(values)) / 2 if values else None
        rows.append(row)
    return rows


def _dicts(value: Any) -> list[Json]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []
