"""What the readers return: read-only NumPy arrays, shared by everyone who asks for the file.

A position is `[latitude, longitude]` in degrees. A `day` is an index into `days`, the sorted dates
that can be an episode, and a `minute` counts from that day's midnight on the local clock.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

MINUTES_PER_DAY = 1440


@dataclass(frozen=True, eq=False)
class Record:
    file: str
    #: The guesses and faults of the file's import, each naming the file.
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    #: What else the summary of a world should say of it.
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    #: Whether its positions come from a flat map, and so are no real place.
    planar: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Chargers(Record):
    """Plugs, sorted by site. Rows of the file that share a position are one site."""

    site: np.ndarray  #: (plugs,) index into the sites
    power_kw: np.ndarray  #: (plugs,)
    site_lat_lon: np.ndarray  #: (sites, 2)
    site_name: tuple[str, ...]

    @property
    def lat_lon(self) -> np.ndarray:
        """(plugs, 2)"""
        return self.site_lat_lon[self.site]

    @property
    def site_plugs(self) -> np.ndarray:
        """(sites,) how many plugs each site has."""
        return np.bincount(self.site)


@dataclass(frozen=True, eq=False)
class Roads(Record):
    """A directed graph in which every node reaches every other."""

    node_id: np.ndarray  #: (nodes,) text
    lat_lon: np.ndarray  #: (nodes, 2), no two the same
    tail: np.ndarray  #: (edges,) index into the nodes
    head: np.ndarray  #: (edges,)
    metres: np.ndarray  #: (edges,)
    seconds: np.ndarray  #: (edges,)


@dataclass(frozen=True, eq=False)
class Feeder(Record):
    """A radial grid. Buses are in depth-first order from the source, each with the branch to it.

    Electrical values are complex, and per unit of 1 kVA and each bus's nominal voltage.
    """

    bus_id: tuple[str, ...]
    bus_name: tuple[str, ...]
    kv: np.ndarray  #: (buses,) nominal, line to line
    parent: np.ndarray  #: (buses,) index of the bus that feeds it; -1 for the first
    branch_name: tuple[str, ...]  #: the first is the source, with its own impedance
    #: (buses,) voltage = `ratio` × the parent's voltage − `impedance` × current
    ratio: np.ndarray
    impedance: np.ndarray
    end_shunt: np.ndarray  #: (buses, 2) the branch's admittance at the parent, and at the bus
    per_rating: np.ndarray  #: (buses, 2) 1 / the most current at each of those ends; 0 if unrated
    idle_shunt: np.ndarray  #: (buses,) admittance of branches that are open at their other end
    #: (buses, 3) consumption at constant power, current and impedance: the loads, what is the same
    #: in every hour (shunts and generators), and solar panels in full sun.
    load_kva: np.ndarray
    fixed_kva: np.ndarray
    solar_kva: np.ndarray
    source_pu: float


@dataclass(frozen=True, eq=False)
class Dated(Record):
    days: np.ndarray  #: (days,) datetime64[D]


@dataclass(frozen=True, eq=False)
class Prices(Dated):
    """Whole days of prices. Every day has 24 hours on the clock.

    The hour that autumn repeats is the mean of the two, and the one that spring skips is
    interpolated.
    """

    per_kwh: np.ndarray  #: (days, slots)
    currency: str | None  #: ISO code, if the file states one
    area: str | None
    #: The currencies that the file's word for its money, such as cents, could also mean.
    other_currencies: tuple[str, ...] = ()

    @property
    def step_min(self) -> int:
        return MINUTES_PER_DAY // self.per_kwh.shape[1]

    def at(self, day: int, minutes: ArrayLike) -> np.ndarray:
        """The price per kWh at `minutes` from the day's midnight, which may reach other days.

        A date that the file lacks repeats the last one before it.
        """
        offset, minute = np.divmod(np.floor(minutes).astype(np.int64), MINUTES_PER_DAY)
        dates = self.days[day] + offset.astype("timedelta64[D]")
        row = np.maximum(np.searchsorted(self.days, dates, side="right") - 1, 0)
        return self.per_kwh[row, minute // self.step_min]

    def over(self, day: int, start_min: float, step_min: float, steps: int) -> np.ndarray:
        """(steps,) the mean price per kWh in each of `steps` periods from `start_min` on."""
        edges = (start_min + step_min * np.arange(steps + 1)) / self.step_min
        slots = np.arange(np.floor(edges[0]), np.ceil(edges[-1]) + 1)
        paid = np.concatenate([[0], np.cumsum(self.at(day, slots[:-1] * self.step_min))])
        return np.diff(np.interp(edges, slots, paid)) / np.diff(edges)


@dataclass(frozen=True, eq=False)
class Journeys(Dated):
    """Rows sorted by time."""

    day: np.ndarray  #: (rows,)
    minute: np.ndarray  #: (rows,) of departure, with its fraction

    def on(self, day: int, start_min: float = 0, end_min: float = MINUTES_PER_DAY) -> slice:
        """The rows that depart on `day`, from `start_min` to just before `end_min`."""
        first, last = np.searchsorted(self.day, [day, day + 1])
        start, end = first + np.searchsorted(self.minute[first:last], [start_min, end_min])
        return slice(int(start), int(end))


@dataclass(frozen=True, eq=False)
class Requests(Journeys):
    origin_lat_lon: np.ndarray  #: (rows, 2)
    destination_lat_lon: np.ndarray  #: (rows, 2)
    passengers: np.ndarray  #: (rows,) at least 1


@dataclass(frozen=True, eq=False)
class Stations(Record):
    id: tuple[str, ...]
    name: tuple[str, ...]
    lat_lon: np.ndarray  #: (stations, 2)
    capacity: np.ndarray  #: (stations,) parking places; 0 where no file states it
    short_name: tuple[str, ...] = ()  #: a second id, by which some operators' trips go


@dataclass(frozen=True, eq=False)
class Trips(Journeys):
    """Trips between `stations`, which are sorted busiest first. Round trips are included."""

    origin: np.ndarray  #: (rows,) index into the stations
    destination: np.ndarray  #: (rows,)
    duration_min: np.ndarray  #: (rows,) above 0; NaN if the file has neither it nor an end time
    distance_km: np.ndarray  #: (rows,) NaN where the file does not state it
    stations: Stations
    stations_in_file: int = 0  #: the busiest and all others
