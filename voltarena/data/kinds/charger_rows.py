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
    "p|150|200|210|.*(planned|planung|geplant|proposed|construction|removed|decommission).*"
)
_PRIVATE = (
    r"no|permit|2|3|6|(priv[aeé]|employee|staff|resident|fleet|depot|(non|not|nicht).?(pub|off)).*"
)
_NO, _YES = "no|false|0|n|nein|non", "yes|true|1|y|ja|oui|designated|only"
_NOT_FOR_CARS = r"(?!.*\b(cars?|pkw|auto)\b).*(bike|cycle|scooter|fahrrad|pedelec|velo|boat).*"
_CAR_SOCKET = re.compile("(?:tags)?socket(?:type[123]|chademo|tesla|nacs|ccs|gb)[a-z]*")


class ChargerRows:
    def __init__(self, table: Table) -> None:
        self.table = table
        roles = "fuel", "status", "plug_id", "amenity", "cars", "bicycles", "vehicle", "access"
        for role in (*roles, "public"):
            table.find(role)
        self._is_log = _is_session_log(table)
        if self._is_log:
            for role in ("session", "port", "device"):
                table.find(role)
        columns = table.report.columns
        self.are_single_plugs = self._is_log or bool(
            "plug_id" in columns and table.sample(columns["plug_id"])
        )
        #: OpenStreetMap's columns for sockets that only cars have.
        self.names = [name for name in table.header if _CAR_SOCKET.fullmatch(header_key(name))]

    def keep_public_car_chargers(self) -> None:
        report = self.table.report
        report.drop(~self._fits("fuel", _ELECTRIC), "not electric", intended=True)
        # A map's extract also has other amenities, and the bare corners of outlines.
        if (is_station := self._fits("amenity", ".*charging.station.*")).any():
            report.drop(~is_station, "not tagged as a charging station", intended=True)
        report.drop(self._fits("status", _NOT_BUILT), "planned or removed", intended=True)
        for_cars = self._fits("cars", _YES)
        for name in self.names:
            for_cars |= ~np.isin(self.table.texts(name), ["", "no", "0"])
        for_others = self._fits("bicycles", _YES) & ~for_cars
        for_others |= self._fits("cars", _NO) | self._fits("vehicle", _NOT_FOR_CARS)
        report.drop(for_others, "for bicycles or other vehicles than cars", intended=True)
        if not self.table.source.keep_private:
            private = (self._fits("access", _PRIVATE) | self._fits("public", _NO)) & report.kept
            if (private == report.kept).all():
                raise report.error("every charger is private", "keep_private")
            report.drop(private, "private", intended=True)
            if private.any():
                report.guess(
                    f"private chargers were left out: {private.sum():,} rows", "keep_private"
                )

    def drop_repeated_plugs(self, lat_lon: np.ndarray) -> None:
        """France's register lists a plug each time that it is published, and a log each session."""
        table, report = self.table, self.table.report
        kept, repeats = report.kept, np.zeros(len(lat_lon), bool)
        if self._is_log:
            keys = [
                table.texts(report.columns.get(role))[kept] for role in ("name", "device", "port")
            ]
            sessions = pd.DataFrame(dict(enumerate([distinct_positions(lat_lon[kept])[0], *keys])))
            repeats[kept] = sessions.duplicated()
            report.drop(repeats, "further sessions at a plug", intended=True)
            if "port" in report.columns:
                report.notes.append("is a log of sessions, in which each port counts once")
            else:
                what = "is a log of sessions that names no ports, so each station is one plug"
                report.guess(what, "columns", "port=NAME")
        elif column := report.columns.get("plug_id"):
            ids = table.texts(column)
            real = kept & map_distinct(ids, lambda text: bool(re.search(r"\d", text)), bool)
            repeats[real] = pd.Series(ids[real]).duplicated()
            report.drop(repeats, "repeating a plug")

    def _fits(self, role: str, pattern: str) -> np.ndarray:
        texts = self.table.texts(self.table.report.columns.get(role))
        return map_distinct(texts, lambda text: bool(re.fullmatch(pattern, folded(text))), bool)


def _is_session_log(table: Table) -> bool:
    """By an id for each session, or by a time of day beside an energy, a duration or an end."""
    if "session" in table.chosen:
        return bool(table.chosen["session"])
    marks = table.matches("session")
    if any(header_key(name).endswith(("id", "number", "no")) for name in marks):
        return True
    sizes = [name for name in table.matches("session_size") if table.sample(name)]
    # A register may say from when until when an entry holds, but not to the minute.
    is_amount = any(not re.search(r"\d[-./]\d+[-./]\d", table.sample(name)[0]) for name in sizes)
    is_timed = any(re.search("[1-9]:|:[1-9]", "".join(table.sample(name))) for name in sizes)
    return bool(marks) and (is_amount or is_timed)
