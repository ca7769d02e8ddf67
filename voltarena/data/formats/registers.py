"""Two JSON layouts of chargers whose records are not rows: OCPI's locations and Overpass's map."""

import math
from collections.abc import Iterator
from typing import Any

Json = dict[str, Any]

#: Above this, OCPI's voltage of a three-phase connector is between lines, not to neutral.
MAX_PHASE_VOLTS = 300


def ocpi_rows(value: Any) -> Iterator[Json]:
    """A row for each EVSE, which charges one car at a time through its strongest connector."""
    if isinstance(value, list):
        for item in value:
            yield from ocpi_rows(item)
    elif isinstance(value, dict) and not isinstance(value.get("evses"), list):
        yield from ocpi_rows(list(value.values()))
    elif isinstance(value, dict):
        location = {name: item for name, item in value.items() if name != "evses"}
        evses = [_evse(location, evse) for evse in _dicts(value["evses"])]
        yield from (location | evse for evse in evses or [{"plugs": 0}])


def _evse(location: Json, evse: Json) -> Json:
    connectors = _dicts(evse.get("connectors"))
    strongest = max(connectors, key=_power_kw, default={})
    owner = [location.get(name) for name in ("country_code", "party_id", "id")]
    return {
        "plugs": 1,
        "power_kw": _power_kw(strongest) or None,
        "type": strongest.get("power_type"),
        "status": evse.get("status"),
        "evse_uid": f"{owner} {evse['uid']}" if "uid" in evse and "id" in location else None,
        "vehicle": "motorcycle" if evse.get("parking_restrictions") == ["MOTORCYCLES"] else None,
    }


def _power_kw(connector: Json) -> float:
    """0 if it is not stated. Volts times amperes are rounded as ratings are: 22.08 kW is 22."""
    if watts := _number(connector, "max_electric_power"):
        return watts / 1000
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
