"""A scenario's `grid` block, and its `Grid`: a feeder with stations, a base load and limits."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from voltarena.data.readers import read_feeder
from voltarena.data.records import Feeder
from voltarena.data.source import Source
from voltarena.errors import InputError
from voltarena.networks.grid_limits import Limits, LinearLimits, linearised
from voltarena.networks.power_flow import BUS, Cases, Flows, circuit_of, power_flow
from voltarena.storage import fingerprint

#: Holds a folder for each built-in feeder. `ieee33` is from Baran and Wu, *Network reconfiguration
#: in distribution systems for loss reduction and load balancing*, with their bus numbers, 0 to 32.
FEEDERS = Path(__file__).parent.parent / "configs" / "feeders"
#: A synthetic winter weekday of households, as shares of its evening peak.
HOUSEHOLD_DAY = (
    *(0.60, 0.55, 0.52, 0.51, 0.52, 0.56, 0.66, 0.76, 0.78, 0.75, 0.73, 0.73),
    *(0.74, 0.72, 0.71, 0.73, 0.82, 0.93, 1.00, 0.99, 0.95, 0.89, 0.80, 0.69),
)
#: Solar power under a clear sky in each hour, as a share of its peak.
CLEAR_DAY = np.sin(np.pi * (np.arange(24) - 5.5) / 13).clip(0) ** 1.5
#: The dullest day has this share of it.
LEAST_SUN = 0.15
#: Of the base load's variation, this share differs by hour, and the rest by day.
HOURLY_SHARE = 0.3
#: The bus of a station that is on another feeder.
NO_BUS = -1


class GridSource(Source):
    file: str | None = Field(
        default=None, description="A feeder as power-grid-model's or pandapower's JSON, or tables"
    )
    feeder: Literal["ieee33"] | None = Field(
        default=None, description="A built-in feeder to use where there is no file"
    )
    mode: Literal["enforced", "priced"] = Field(
        default="enforced",
        description="A session waits until the limits have room (enforced), or nothing is held "
        "back and violations cost money (priced)",
    )
    min_voltage_pu: float = Field(default=0.9, ge=0.7, le=1.1, description="Lowest allowed voltage")
    max_voltage_pu: float = Field(
        default=1.1, ge=0.9, le=1.5, description="Highest allowed voltage"
    )
    max_loading: float = Field(
        default=1, gt=0, le=10, description="Most current in a branch, as a share of its rating"
    )
    voltage_margin_pu: float = Field(
        default=0.005, ge=0, le=0.1, description="How far the linearised voltage stays inside"
    )
    loading_margin: float = Field(
        default=0.03, ge=0, le=0.5, description="The same for a current, as a share of its limit"
    )
    voltage_price: float = Field(
        default=5000, ge=0, le=1e9, description="Priced: of 1 pu outside the limits, a bus and hour"
    )
    overload_price_per_kvah: float = Field(
        default=0.5, ge=0, le=1e6, description="Priced: of an hour with 1 kVA too much in a branch"
    )
    load_scale: float = Field(
        default=1, ge=0, le=100, description="Multiplies the feeder's own loads, the base load"
    )
    load_profile: tuple[Annotated[float, Field(ge=0, le=100)], ...] = Field(
        default=HOUSEHOLD_DAY,
        min_length=24,
        max_length=24 * 366,
        description="Multiplies them hour by hour from midnight, for whole days, and then repeats",
    )
    load_variation: float = Field(
        default=0.08, ge=0, le=1, description="The base load is up to this share lower, at random"
    )
    solar_share: float = Field(
        default=0, ge=0, le=10, description="Adds solar at each bus, with this share of its load"
    )

    @model_validator(mode="before")
    @classmethod
    def _null_is_no_grid(cls, fields: Any) -> Any:
        return {} if fields is None else fields

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_voltage_pu >= self.max_voltage_pu:
            raise ValueError("min_voltage_pu must be below max_voltage_pu")
        if len(self.load_profile) % 24:
            raise ValueError(f"load_profile: {len(self.load_profile)} hours are not whole days")
        return self

    @property
    def path(self) -> Path | None:
        """The feeder, or None if there is none."""
        return Path(self.file) if self.file else FEEDERS / self.feeder if self.feeder else None

    def read(self) -> Feeder:
        return read_feeder(self.model_copy(update={"file": str(self.path)}))


class Grid:
    """Raises `InputError` if the base load alone can break a limit."""

    def __init__(
        self,
        source: GridSource,
        feeder: Feeder,
        station_bus: Sequence[int],
        limit_kw: Sequence[float],
    ) -> None:
        self.source, self.feeder = source, feeder
        self.name = str(source.file or source.feeder)
        self.circuit = circuit_of(feeder, np.array(station_bus), source.solar_share)
        fields = [self.circuit.buses[name] for name in BUS.names or ()]
        #: Changes with the feeder and the stations' buses.
        self.key = fingerprint([(at.real, at.imag) for at in fields], *self.circuit[1:])
        self._limit_kw = np.array(limit_kw, float)
        self._profile = source.load_scale * np.array(source.load_profile)
        per_rating = feeder.per_rating.max(axis=1) / source.max_loading
        #: (buses,) what the branch to each may carry; 0 if it is not rated.
        self.rating_kva = np.divide(1, per_rating, np.zeros(len(per_rating)), where=per_rating > 0)
        self.limits = Limits(self.circuit, source.min_voltage_pu, source.max_loading)
        self._check_base_load()

    def base_load(self, rng: np.random.Generator, days: int) -> np.ndarray:
        """(2, hours) the `level` and `sun` of `Cases`."""
        dip = (1 - HOURLY_SHARE) * rng.random((days, 1)) + HOURLY_SHARE * rng.random((days, 24))
        level = np.resize(self._profile, (days, 24)) * (1 - self.source.load_variation * dip)
        sun = CLEAR_DAY * rng.uniform(LEAST_SUN, 1, (days, 1))
        return np.array([level, sun]).reshape(2, -1)

    def flows(self, base_load: np.ndarray, station_kw: np.ndarray) -> Flows:
        """For (2, hours) of base load and (hours, stations) of charging."""
        return power_flow(self.circuit, Cases(base_load[0], base_load[1], station_kw.T))

    @cached_property
    def linear(self) -> LinearLimits:
        """The limits that charging can reach, less their margins."""
        source = self.source
        margins = source.voltage_margin_pu, (1 - (1 - source.loading_margin) ** 2) / 2
        lowest = float(self._profile.min() * (1 - source.load_variation))
        levels = lowest, float(self._profile.max())
        return linearised(self.limits, self._limit_kw, levels, margins)

    @property
    def prices(self) -> np.ndarray:
        """(limits,) of an hour of each one's `Limits.excess`."""
        voltage = np.full(len(self.rating_kva), self.source.voltage_price)
        return np.concatenate([voltage, self.source.overload_price_per_kvah * self.rating_kva])

    def _check_base_load(self) -> None:
        source, feeder, hours = self.source, self.feeder, np.arange(len(self._profile))
        sun, lowest = CLEAR_DAY[hours % 24], self._profile * (1 - source.load_variation)
        extremes = np.hstack([[self._profile, LEAST_SUN * sun], [lowest, sun]])
        flows = self.flows(extremes, np.zeros((2 * len(hours), len(self._limit_kw))))
        voltage, loading = flows.voltage_pu, flows.loading
        low, high, heavy = (
            np.unravel_index(at, voltage.shape)
            for at in (voltage.argmin(), voltage.argmax(), loading.argmax())
        )
        if not flows.converged.all():
            case, cause = low[1], "the power flow does not converge; lower grid.load_scale"
        elif voltage[low] < source.min_voltage_pu:
            case, cause = low[1], f"bus {feeder.bus_id[low[0]]} falls to {voltage[low]:.4f} pu"
            cause += f"; lower grid.load_scale, or grid.min_voltage_pu ({source.min_voltage_pu:g})"
        elif voltage[high] > source.max_voltage_pu:
            case, cause = high[1], f"bus {feeder.bus_id[high[0]]} rises to {voltage[high]:.4f} pu"
            cause += f"; have less solar, or raise grid.max_voltage_pu ({source.max_voltage_pu:g})"
        elif loading[heavy] > source.max_loading:
            case, cause = heavy[1], f"{feeder.branch_name[heavy[0]]} carries {loading[heavy]:.1%}"
            cause += " of its rating; lower grid.load_scale, or raise grid.max_loading "
            cause += f"({source.max_loading:g})"
        else:
            return
        raise InputError(
            f"{self.name}: the base load breaks the limits with no car charging: at "
            f"{case % 24:02}:00, {cause}"
        )


def grid_of(source: GridSource, station_bus: np.ndarray, limit_kw: np.ndarray) -> Grid:
    """The same object for the same feeder, settings and stations."""
    stations = tuple(station_bus.tolist()), tuple(limit_kw.tolist())
    return _grid(source.model_dump_json(), source.read(), *stations)


@lru_cache(maxsize=16)
def _grid(
    settings: str, feeder: Feeder, buses: tuple[int, ...], limit_kw: tuple[float, ...]
) -> Grid:
    return Grid(GridSource.model_validate_json(settings), feeder, buses, limit_kw)


def bus_named(feeder: Feeder, name: str) -> int | None:
    """The bus with this id, or else the only one with this name."""
    if name in feeder.bus_id:
        return feeder.bus_id.index(name)
    return feeder.bus_name.index(name) if name and feeder.bus_name.count(name) == 1 else None


def spread_buses(feeder: Feeder, count: int) -> np.ndarray:
    """Buses for stations that name none: evenly along those that have a load."""
    loaded = np.flatnonzero(feeder.load_kva.real.sum(axis=1) > 0)
    loaded = loaded if len(loaded) else np.arange(1, len(feeder.bus_id))
    return loaded[((np.arange(count) + 0.5) * len(loaded) / max(count, 1)).astype(int)]
