"""The commuter world's configuration. Money is in one currency throughout, euros by default."""

import math
from collections import Counter
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from voltarena.data.money import PriceSource
from voltarena.data.source import Source
from voltarena.data.validation import Settings
from voltarena.envs.scenario import Scenario
from voltarena.errors import unknown
from voltarena.networks.grid import GridSource
from voltarena.networks.roads import RoadSource

MAX_DRIVERS = 100_000
MAX_DRIVER_DAYS = 3_100_000
MAX_STATIONS = 1000


def _ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError(f"the range {list(bounds)} is reversed; give [least, greatest]")
    return bounds


Value = TypeVar("Value")
Range = Annotated[tuple[Value, Value], AfterValidator(_ordered)]
Share = Annotated[float, Field(ge=0, le=1)]
Money = Annotated[float, Field(ge=0, le=1e6)]
Hour = Annotated[int, Field(ge=2, le=22)]


class Place(Settings):
    name: str = Field(min_length=1, max_length=100, description="The name shown in results")
    x_km: float = Field(
        default=0, ge=-1000, le=1000, description="Position, in km east of the origin"
    )
    y_km: float = Field(
        default=0, ge=-1000, le=1000, description="Position, in km north of the origin"
    )


class Home(Place):
    drivers: int = Field(ge=1, le=MAX_DRIVERS, description="How many drivers live here")
    workplace: str | None = Field(
        default=None, description="Where they work; by default at each workplace in turn"
    )


class Station(Place):
    slots: int = Field(le=MAX_DRIVERS, description="Cars that can be plugged in at once")
    power_kw: float = Field(default=11, ge=1, le=1000, description="Power of each slot")
    site_limit_kw: float | None = Field(
        default=None, ge=1, le=1e7, description="The most that all slots may draw together"
    )
    owner: str = Field(
        default="operator", description="Stations with the same owner belong to one operator"
    )
    grid_fee_per_kwh: Money | None = Field(
        default=None, description="This station's own fee, instead of prices.grid_fee_per_kwh"
    )
    fixed_price_per_kwh: Money | None = Field(
        default=None,
        description="Makes it an outside station, which has no agent and whose revenue is a cost",
    )
    bus: str | int | None = Field(
        default=None,
        description="With a grid: its bus, by id or name. Without one, an operator's stations are "
        "spread over the feeder, and an outside station is on another",
    )

    @model_validator(mode="after")
    def _has_slots(self) -> Self:
        if self.slots < 1:
            raise ValueError(f"station {self.name!r} needs at least 1 in slots (got {self.slots})")
        return self


class Chargers(Source):
    stations: tuple[Station, ...] = Field(
        default=(), max_length=MAX_STATIONS, description="The stations, unless a file gives them"
    )
    options: int = Field(
        default=3, ge=1, le=8, description="How many nearest stations a driver chooses among"
    )
    reach_km: float = Field(
        default=5, ge=0, le=100, description="The farthest that a driver goes to a station"
    )
    centre: tuple[Annotated[float, Field(ge=-90, le=90)], float] | None = Field(
        default=None,
        description="With a file: the origin's latitude and longitude; else the sites' median, or "
        "their densest area if drivers reach none from there",
    )
    spread_km: float = Field(
        default=3,
        ge=0,
        le=50,
        description="With a file: how far from home or work drivers may park",
    )
    operators: int = Field(
        default=1,
        ge=1,
        le=MAX_STATIONS,
        description="With a file: how many operators share its sites",
    )


class Prices(PriceSource):
    mean_per_kwh: Money = Field(default=0.12, description="Mean of the synthetic wholesale price")
    daily_swing: float = Field(
        default=0.45, ge=0, le=2, description="Its rise at the evening peak, as a share of the mean"
    )
    volatility: float = Field(
        default=0.35, ge=0, le=1, description="Standard deviation of the log of its daily level"
    )
    grid_fee_per_kwh: Money = Field(
        default=0.05, description="The fee that operators pay on top of the wholesale price"
    )


class Tariff(Settings):
    range_per_kwh: Range[Money] = Field(
        default=(0.2, 0.8), description="The lowest and highest price that an operator may post"
    )
    levels: int = Field(
        default=25, ge=2, le=101, description="How many evenly spaced prices an agent picks from"
    )
    standard_per_kwh: Money = Field(
        default=0.4, description="The price in the first hour, of action 0 and of the flat rule"
    )
    step_per_kwh: Money = Field(
        default=0.05, description="How far the time-of-use and occupancy rules move a price"
    )
    peak_hours: tuple[Annotated[int, Field(ge=0, le=23)], ...] = Field(
        default=(7, 8, 9, 17, 18, 19, 20),
        max_length=24,
        description="Hours in which time-of-use is a step above standard; otherwise a step below",
    )
    occupancy_band: Range[Annotated[float, Field(ge=0, le=100)]] = Field(
        default=(0.3, 0.8),
        description="Cars per slot: the occupancy rule lowers a price below it, raises it above",
    )

    @model_validator(mode="after")
    def _standard_in_range(self) -> Self:
        low, high = self.range_per_kwh
        if high == 0:
            raise ValueError("range_per_kwh must reach above 0")
        if not low <= self.standard_per_kwh <= high:
            raise ValueError(
                f"standard_per_kwh {self.standard_per_kwh} is outside range_per_kwh {[low, high]}"
            )
        return self

    @property
    def quiet_occupancy(self) -> float:
        return self.occupancy_band[0]

    @property
    def busy_occupancy(self) -> float:
        return self.occupancy_band[1]

    @property
    def action_prices(self) -> np.ndarray:
        """The price of each operator action: the standard one, then the levels."""
        return np.array([self.standard_per_kwh, *np.linspace(*self.range_per_kwh, self.levels)])


class Kind(Settings):
    """The weights of Pok et al.'s Eq. 2. Dividing by `cost_weight` turns the others into money."""

    name: str = Field(min_length=1, max_length=100, description="The name shown in metrics")
    share: float = Field(default=1, gt=0, le=1e6, description="Relative number of such drivers")
    cost_weight: float = Field(
        default=1, ge=1e-3, le=1e3, description="Weight of money paid; divides the other weights"
    )
    time_weight: Money = Field(default=0.3, description="Weight of an hour queued or charging")
    urgency_weight: Money = Field(default=0.15, description="Weight of an hour at full urgency")
    distance_weight: Money = Field(default=2.5, description="Weight of a km to the station")


class Drivers(Settings):
    battery_kwh: Range[Annotated[float, Field(ge=2, le=250)]] = Field(
        default=(40, 70), description="Range of battery sizes"
    )
    start_share: Range[Share] = Field(
        default=(0.4, 0.9), description="Range of the starting state of charge"
    )
    threshold_share: Range[Share] = Field(
        default=(0.3, 0.6), description="Range of the state of charge at which urgency is one half"
    )
    urgency_steepness: float = Field(
        default=12, ge=0, le=100, description="How fast urgency rises as charge falls (Eq. 3's k)"
    )
    kinds: tuple[Kind, ...] = Field(
        default=(
            Kind(name="cost_sensitive", share=0.4, cost_weight=1.5),
            Kind(name="time_sensitive", share=0.3, time_weight=0.7, distance_weight=4.0),
            Kind(name="range_anxious", share=0.3, urgency_weight=0.3),
        ),
        min_length=1,
        max_length=16,
        description="The kinds of driver",
    )
    relief_hours: float = Field(
        default=12,
        ge=0,
        le=1000,
        description="The utility rule values a full charge at this many hours of current urgency",
    )
    weight_spread: float = Field(
        default=0.4,
        ge=0,
        le=0.9,
        description="A driver's weights differ from its kind's by up to this share",
    )


class Commute(Settings):
    arrive_hours: Range[Hour] = Field(
        default=(8, 8), description="Range of the hour of arrival at work"
    )
    leave_hours: Range[Hour] = Field(
        default=(16, 19), description="Range of the hour of leaving work"
    )
    road_factor: float = Field(default=1.3, ge=1, le=5, description="Road km per straight km")
    errands_km: Range[Annotated[float, Field(ge=0, le=1000)]] = Field(
        default=(0, 30), description="Range of the distance that errands add to each drive home"
    )
    kwh_per_km: float = Field(default=0.2, gt=0, le=5, description="Energy used in driving")

    @property
    def max_errands_kwh(self) -> float:
        return self.errands_km[1] * self.kwh_per_km

    @property
    def mean_errands_kwh(self) -> float:
        return sum(self.errands_km) / 2 * self.kwh_per_km

    @model_validator(mode="after")
    def _works_before_leaving(self) -> Self:
        if self.leave_hours[0] <= self.arrive_hours[1]:
            raise ValueError("leave_hours must begin after arrive_hours end")
        return self


class Costs(Settings):
    session: Money = Field(default=0.5, description="A driver's fixed cost of plugging in once")
    stranding: Money = Field(default=50, description="Penalty for running empty on a trip")
    shortfall_per_kwh: Money = Field(
        default=0.8,
        description="Price of a stranded car's rescue energy, and of energy missing at the end",
    )


class CommuterScenario(Scenario):
    world: Literal["commuter"] = Field(default="commuter", description="The world to configure")
    currency: str = Field(default="EUR", max_length=8, description="The unit of all money")
    days: int = Field(default=30, ge=1, le=366, description="Length of an episode")
    homes: tuple[Home, ...] = Field(min_length=1, max_length=1000, description="Where drivers live")
    workplaces: tuple[Place, ...] = Field(
        min_length=1, max_length=1000, description="Where drivers work"
    )
    scale: int = Field(
        default=1, ge=1, le=1000, description="Multiplies drivers, listed slots and site limits"
    )
    energy_step_kwh: float = Field(
        default=0.5,
        description="Batteries, trips and powers are rounded to this: 0.125, 0.25, 0.5, 1 or 2",
    )
    drivers: Drivers = Field(default=Drivers(), description="Batteries and preferences")
    commute: Commute = Field(default=Commute(), description="The daily routine")
    chargers: Chargers = Field(description="The stations")
    roads: RoadSource = Field(
        default=RoadSource(),
        description="Streets to drive on, in place of straight lines and commute.road_factor",
    )
    grid: GridSource = Field(
        default=GridSource(), description="A distribution feeder that the stations are on"
    )
    prices: Prices = Field(default=Prices(), description="What energy costs the operators")
    tariff: Tariff = Field(default=Tariff(), description="The prices that operators may post")
    costs: Costs = Field(default=Costs(), description="Drivers' other costs")

    @property
    def num_drivers(self) -> int:
        return self.scale * sum(home.drivers for home in self.homes)

    @property
    def hours(self) -> int:
        return 24 * self.days

    def round_kwh(self, kwh: np.ndarray | float) -> np.ndarray:
        """Multiples of `energy_step_kwh` add up exactly, which keeps dynamic programming exact."""
        return np.rint(np.divide(kwh, self.energy_step_kwh)) * self.energy_step_kwh

    def longest_trip_kwh(self, road_km: np.ndarray | float) -> np.ndarray:
        """The energy of a drive home with the longest errands."""
        return self.round_kwh((road_km + self.commute.errands_km[1]) * self.commute.kwh_per_km)

    def round_trip_kwh(self, road_km: np.ndarray) -> np.ndarray:
        """The most energy that a day's driving can take, given (..., 2) km to work and back."""
        outward_kwh = self.round_kwh(road_km[..., 0] * self.commute.kwh_per_km)
        return outward_kwh + self.longest_trip_kwh(road_km[..., 1])

    @model_validator(mode="after")
    def _fits_limits(self) -> Self:
        if self.energy_step_kwh not in (0.125, 0.25, 0.5, 1, 2):
            raise ValueError("energy_step_kwh: must be 0.125, 0.25, 0.5, 1 or 2")
        if self.num_drivers > MAX_DRIVERS or self.num_drivers * self.days > MAX_DRIVER_DAYS:
            raise ValueError(
                f"homes, scale and days: {self.num_drivers:,} drivers for {self.days} days exceed "
                f"the limits of {MAX_DRIVERS:,} drivers and {MAX_DRIVER_DAYS:,} driver-days"
            )
        if not self.chargers.stations and not self.chargers.file:
            raise ValueError("chargers: list at least one of `stations`, or name a `file`")
        return self

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        lists: dict[str, tuple[Place | Kind, ...]] = {
            "homes": self.homes,
            "workplaces": self.workplaces,
            "chargers.stations": self.chargers.stations,
            "drivers.kinds": self.drivers.kinds,
        }
        for field, entries in lists.items():
            for name, count in Counter(entry.name for entry in entries).items():
                if count > 1:
                    raise ValueError(f"{field}: the name {name!r} is used {count} times")
        return self

    @model_validator(mode="after")
    def _commutes_are_in_range(self) -> Self:
        workplaces = {place.name: place for place in self.workplaces}
        spread_km = 2 * self.chargers.spread_km if self.chargers.file else 0
        battery_kwh = self.round_kwh(self.drivers.battery_kwh[0])
        for home in self.homes:
            if home.workplace is not None and home.workplace not in workplaces:
                cause = unknown("workplace", home.workplace, workplaces)
                raise ValueError(f"homes: {home.name!r}: {cause}")
            km, name = max(
                (math.hypot(home.x_km - work.x_km, home.y_km - work.y_km), name)
                for name, work in workplaces.items()
                if home.workplace in (None, name)
            )
            road_km = self.commute.road_factor * (km + spread_km)
            if (trip_kwh := self.longest_trip_kwh(road_km)) > battery_kwh:
                raise ValueError(
                    f"homes: the commute between {home.name!r} and {name!r} takes up to "
                    f"{trip_kwh:g} kWh, beyond the range of the smallest battery "
                    f"(drivers.battery_kwh: {battery_kwh:g})"
                )
        return self

    @model_validator(mode="after")
    def _shortfall_costs_more_than_charging(self) -> Self:
        outside = [station.fixed_price_per_kwh or 0 for station in self.chargers.stations]
        highest_price = max([self.tariff.range_per_kwh[1], *outside])
        if self.costs.shortfall_per_kwh < highest_price:
            raise ValueError(
                f"costs.shortfall_per_kwh: must be at least the highest price at a station "
                f"({highest_price:g}), or drivers would rather run empty than charge"
            )
        return self
