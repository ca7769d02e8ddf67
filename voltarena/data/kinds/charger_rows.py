"""Which rows of a file count: public chargers for cars, that are built, and each plug once."""

import re

import numpy as np
import pandas as pd

from voltarena.data.positions import distinct_positions
from voltarena.data.table import Table, map_distinct
from voltarena.data.vocabulary import folded, header_key

_ELECTRIC = "|ev|.*ele[ck].*|strom"
#: The numbers are Open Charge Map's, and P is the Alternative Fuels Data Center's.
_NOT_BUILT = (
    "p|150|200|210|.*(planned|planung|geplant|proposed|construction|coming.soon|im.bau|removed"
    "|decommission|dismantled|retired|deleted|stillgelegt|permanently.closed).*"
)
_PRIVATE = (
    "(?!.*(visitor|customer|to.(the.)?public))(no|permit|restricted|(priv[aeé]|employee|staff"
    "|resident|fleet|depot|workplace|company|(non|not|nicht).?(pub|off)).*)"
)
_NO, _YES = "no|false|0|n|nein|non", "yes|true|1|y|ja|oui|designated|only"
_NOT_FOR_CARS = (
    "(?!.*((?<![a-z])(cars?|ev)(?![a-z])|pkw|auto))"
    ".*(bike|cycle|scooter|fahrrad|pedelec|velo|boat).*"
)
#: OpenStreetMap's sockets that only cars have, and those that none has.
_CAR_SOCKET = re.compile("(?:tags)?socket(?:type[123]|chademo|tesla|nacs|ccs|gb)[a-z]*")
_BICYCLE_SOCKET = re.compile("(?:tags)?socket(?:bosch|shimano|ropd|xlr).*")
_FILTERS = (
    "amenity",
    "cars",
    "others",
    "vehicle",
    "access",
    "usage_id",
    "public",
    "private",
    "disused",
)


class ChargerRows:
    def __init__(self, table: Table) -> None:
        self.table = table
        for role in ("fuel", "status", "plug_id"):
            table.find(role)
        plug_id = table.report.columns.get("plug_id")
        self.are_single_plugs = bool(plug_id and table.sample(plug_id))
        # Each of these may be said in several columns.
        roles = (*_FILTERS, "session", "session_size", "device", "port")
        self._columns = {role: table.every_match(role) for role in roles}
        for role, pattern in (("car_socket", _CAR_SOCKET), ("bicycle_socket", _BICYCLE_SOCKET)):
            self._columns[role] = [at for at in table.header if pattern.fullmatch(header_key(at))]
        if not self._columns["session"]:
            self._columns |= {"session_size": [], "device": [], "port": []}
        self.names = [name for names in self._columns.values() for name in names]

    def keep_car_chargers(self) -> None:
        report = self.table.report
        report.drop(~self._fits("fuel", _ELECTRIC, True), "not electric", intended=True)
        report.drop(self._other_objects(), "not tagged as a charging station", intended=True)
        gone = self._fits("status", _NOT_BUILT) | self._fits("disused", _YES)
        report.drop(gone, "planned or removed", intended=True)
        is_there = "(?!(no|0)$).+"
        for_cars = self._fits("cars", _YES) | self._fits("car_socket", is_there)
        for_others = (
            self._fits("others", _YES) | self._fits("bicycle_socket", is_there)
        ) & ~for_cars
        for_others |= self._fits("cars", _NO) | self._fits("vehicle", _NOT_FOR_CARS)
        report.drop(for_others, "for bicycles or other vehicles than cars", intended=True)

    def keep_public(self) -> None:
        """The usage types are Open Charge Map's."""
        report = self.table.report
        private = self._fits("access", _PRIVATE) | self._fits("cars", "private")
        private |= self._fits("public", _NO) | self._fits("private", _YES)
        private = (private | self._fits("usage_id", "2|3|6")) & report.kept
        if self.table.source.keep_private or not private.any():
            return
        if (private == report.kept).all():
            raise report.error("every charger is private", "keep_private")
        report.drop(private, "private", intended=True)
        report.guess(f"private chargers were left out: {private.sum():,} rows", "keep_private")

    def drop_repeated_plugs(self, lat_lon: np.ndarray) -> None:
        """France's register lists a plug each time that it is published, and a log each session."""
        table, report = self.table, self.table.report
        kept, repeats = report.kept, np.zeros(len(lat_lon), bool)
        if column := report.columns.get("plug_id"):
            ids = table.texts(column)
            real = kept & map_distinct(ids, lambda text: bool(re.search(r"\d", text)), bool)
            repeats[real] = pd.Series(ids[real]).duplicated()
            report.drop(repeats, "repeating a plug")
        if not (sessions := self._session_columns()):
            return
        rows, devices = np.flatnonzero(report.kept), self._columns["device"]
        # A position that a device reports of itself wavers.
        place = distinct_positions(lat_lon[rows].round(1 if devices else 5))[0]
        names = [report.columns.get("name"), *devices, *self._columns["port"]]
        plugs = pd.DataFrame(dict(enumerate([place, *(table.texts(at)[rows] for at in names)])))
        events = plugs.assign(**{name: table.cells(name)[rows] for name in sessions})
        # In a register, the rows of one place have the same dates and hours, or are few.
        if 4 * (plugs.duplicated().sum() - events.duplicated().sum()) < len(rows):
            return
        power = np.nan_to_num(table.numbers(report.columns.get("power"), small=True))
        strongest_first = np.argsort(-power[rows], kind="stable")
        repeats[rows[strongest_first]] = plugs.iloc[strongest_first].duplicated()
        report.drop(repeats, "further sessions or readings at a plug", intended=True)
        report.columns["session"] = sessions[0]
        if self._columns["port"] or "plugs" in report.columns:
            report.notes.append("is a log, in which each station or port counts once")
        else:
            what = "is a log that names no ports, so each station is one plug"
            report.guess(what, "columns", "port=NAME")

    def _session_columns(self) -> list[str]:
        """Those that tell sessions apart: by an id, a time of day, or a date beside an energy."""
        table = self.table
        has_energy = any(
            np.isfinite(table.numbers(at, small=True)).mean() > 0.5
            for at in self._columns["session_size"]
        )
        return [
            name
            for name in self._columns["session"]
            if has_energy
            or "session" in table.chosen
            or header_key(name).endswith(("id", "number", "no"))
            or re.search(r"\d[-./]\d+[-./]\d+[ T]\d\d?:", " ".join(table.sample(name)))
        ]

    def _other_objects(self) -> np.ndarray:
        """A map's extract also has other amenities, and the bare corners of outlines."""
        table, is_station = self.table, self._fits("amenity", "charging.station")
        if not (is_station.any() or "tags.amenity" in self._columns["amenity"]):
            return is_station
        has_plugs = table.texts(table.report.columns.get("plugs")) != ""
        has_plugs |= self._fits("car_socket", ".+")
        has_plugs &= "tags.amenity" not in self._columns["amenity"]
        return ~is_station & (self._fits("amenity", ".+") | ~has_plugs)

    def _fits(self, role: str, pattern: str, otherwise: bool = False) -> np.ndarray:
        """Whether any of a role's columns fits, or `otherwise` if there is none."""
        table = self.table
        names = self._columns.get(role) or list(filter(None, [table.report.columns.get(role)]))
        fits = np.full(len(table.report.kept), otherwise and not names)
        for name in names:
            found = map_distinct(
                table.texts(name), lambda at: bool(re.fullmatch(pattern, folded(at))), bool
            )
            if found.any() and role in _FILTERS:
                table.report.columns.setdefault(role, name)
            fits |= found
        return fits
