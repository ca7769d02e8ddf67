"""A few lines on the world that a user's files gave, and warnings where it may not be meant."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from voltarena.data.days import SINGLE_DAY
from voltarena.data.geography import Projection, extent_km, great_circle_km, main_group, thinned
from voltarena.data.money import PriceSource, prices_in
from voltarena.data.records import Dated, Record
from voltarena.data.towns import nearest_town, whereabouts
from voltarena.errors import counted
from voltarena.networks.roads import RoadMap

#: Places with no neighbour within this distance belong to another system.
MAX_GAP_KM = 25
MAX_NAMES = 4


@dataclass
class Summary:
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: For a metric, the warning that is due if the world's simple rule leaves it at zero.
    if_zero: dict[str, str] = field(default_factory=dict)
    #: Whether a file's positions are of no real place.
    planar: bool = False

    def add_files(self, *records: Record | None) -> None:
        """Take over what reading them warned of."""
        for record in filter(None, records):
            self.lines += record.notes
            self.warnings += record.warnings
            self.planar |= record.planar
            if isinstance(record, Dated) and len(record.days) == 1:
                self.warnings.append(f"{record.file} {SINGLE_DAY}")

    def add_roads(self, roads: RoadMap | None) -> None:
        if roads:
            size = f"{counted(len(roads.xy_km), 'node')} and {counted(roads.num_edges, 'edge')}"
            cut_off = f"; {counted(roads.nodes_dropped, 'node')} cut off from them are left out"
            self.lines.append(f"Roads: {size}{cut_off * bool(roads.nodes_dropped)}.")
            self.warnings += roads.warnings
            self.planar |= roads.planar

    def add_area(self, lat_lon: np.ndarray) -> None:
        centre = Projection.around(lat_lon)
        where = "on a flat map" if self.planar else f"around {whereabouts(centre)}"
        self.lines.append(f"Area: {extent_km(lat_lon):,.0f} km across, {where}.")

    def add_prices(self, source: PriceSource, currency: str, otherwise_per_kwh: float) -> None:
        mean, origin = otherwise_per_kwh, "not from a file"
        if source.file:
            self.add_files(prices := prices_in(currency, source))
            mean, days = prices.per_kwh.mean(), counted(len(prices.days), "day")
            peak_min = prices.step_min * int(prices.per_kwh.mean(axis=0).argmax())
            origin = f"over {days}, highest at {peak_min // 60:02}:{peak_min % 60:02}"
        self.lines.append(f"Mean price: {mean:.3g} {currency} a kWh, {origin}.")

    def name_of(self, lat_lon: np.ndarray) -> str:
        """The town around which most of the positions lie."""
        return (
            "one part of the map" if self.planar else str(nearest_town(Projection.around(lat_lon)))
        )

    def check_one_system(
        self, lat_lon: np.ndarray, what: str, option: str, usual: float = 0
    ) -> None:
        """Warn if more than the `usual` share is far from the rest. `option` sets bounds."""
        lat_lon = thinned(lat_lon)
        if np.mean(~(main := main_group(lat_lon, MAX_GAP_KM))) <= usual:
            return
        apart_km = great_circle_km(lat_lon[~main, None], lat_lon[main]).min(axis=1)
        nearest = lat_lon[~main][[apart_km.argmin()]]
        box = np.r_[lat_lon[main].min(axis=0) - 0.05, lat_lon[main].max(axis=0) + 0.05]
        advice = f" To keep the rest, set {option}={box.round(2).tolist()}."
        self.warnings.append(
            f"{np.sum(~main):,} of {len(main):,} {what} lie {apart_km.min():,.0f} km or more from "
            f"the rest, too far to be one system: around {self.name_of(nearest)}, and not "
            f"{self.name_of(lat_lon[main])}.{'' if self.planar else advice}"
        )


def kept_of(kept: int, total: int, noun: str, names: Sequence[str] = ()) -> str:
    """`2 of the file's 10 sites (Quay, Mill), with 8 left out`"""
    if kept == total:
        return f"all of the file's {counted(total, noun)}"
    some = ", ".join([*names[:MAX_NAMES], *["…"] * (len(names) > MAX_NAMES)])
    listed = f" ({some})" if names else ""
    return f"{kept:,} of the file's {counted(total, noun)}{listed}, with {total - kept:,} left out"
