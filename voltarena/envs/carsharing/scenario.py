"""The carsharing world's settings. The defaults are Table 7 of Yang et al."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from voltarena.data.money import PriceSource
from voltarena.data.source import Source
from voltarena.data.validation import Settings
from voltarena.envs.scenario import Scenario
from voltarena.networks.roads import RoadSource

MAX_STATIONS = 1_000
MAX_VEHICLES = 10_000
MAX_REQUESTS = 200_000
MAX_STEPS = 600
MAX_LEVELS = 100
MAX_LOCKERS = 100
MAX_MONEY = 1e6

Money = Annotated[float, Field(ge=0, le=MAX_MONEY)]
Price = Annotated[float, Field(ge=-MAX_MONEY, le=MAX_MONEY)]
Hour = Annotated[float, Field(ge=0, lt=24)]


class Fleet(Settings):
    vehicles: int = Field(default=100, ge=1, le=MAX_VEHICLES, description="Size of the fleet")
    battery_kwh: float = Field(
        default=30, gt=0, le=1000, description="Capacity of every battery, spares included"
    )
    levels: int = Field(
        default=10,
        ge=1,
        le=MAX_LEVELS,
        description="Energy levels in a full battery; a step of driving or selling uses one",
    )
    charging: Literal["fast", "normal", "slow"] = Field(
        default="normal",
        description="A step of charging adds 4 (fast), 2 (normal) or 1 (slow) levels up to 80 %, "
        "and one level above that",
    )


class Stations(Source):
    count: int = Field(
        default=40,
        ge=2,
        le=MAX_STATIONS,
        description="Number of stations; a file's busiest or largest are kept",
    )
    parking: int = Field(
        default=5,
        ge=1,
        le=MAX_VEHICLES,
        description="Parking spaces at a station, unless a file states its capacity",
    )
    charging_share: float = Field(
        default=0.8, ge=0, le=1, description="Share of stations with a plug at every space"
    )
    lockers: int = Field(
        default=5,
        ge=0,
        le=MAX_LOCKERS,
        description="Spare batteries that a station with plugs can hold once it is upgraded",
    )
    width_km: float = Field(default=15, gt=0, le=500, description="The synthetic city's width")
    height_km: float = Field(default=8, gt=0, le=500, description="The synthetic city's height")
    layout: int = Field(default=0, ge=0, description="Seed of the synthetic city")
    speed_kmh: float = Field(
        default=18, ge=1, le=200, description="Driving speed; distances are straight lines"
    )


class Trips(Source):
    per_day: int = Field(
        default=1500,
        ge=0,
        le=MAX_REQUESTS,
        description="Requests in an episode; a recorded day with more is sampled down to this",
    )
    resample: bool = Field(
        default=False,
        description="Draw `per_day` requests, with replacement, from all days of a file's split, "
        "instead of replaying one recorded day",
    )
    peak_share: float = Field(
        default=0.35,
        ge=0,
        le=1,
        description="Share of synthetic requests that commute, in at 08:00 and out at 18:00",
    )
    imbalance: float = Field(
        default=0.6,
        ge=0,
        le=3,
        description="How unevenly synthetic demand is spread: the standard deviation of the "
        "logarithm of a station's popularity",
    )


class Prices(PriceSource):
    tariff: tuple[tuple[Hour, Price], ...] = Field(
        default=((7, 0.759), (9, 0.51), (11, 0.261), (15, 0.51), (18, 0.759)),
        min_length=1,
        max_length=1440,
        description="Time-of-use prices as [from hour, price per kWh], for buying and selling",
    )

    @field_validator("tariff")
    @classmethod
    def _in_order(cls, tariff: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if any(later[0] <= earlier[0] for earlier, later in pairwise(tariff)):
            raise ValueError("the hours must rise")
        return tariff


class Costs(Settings):
    relocation_per_min: Money = Field(
        default=0.3, description="Cost of a minute of driving without a customer"
    )
    swap: Money = Field(default=5, description="Cost of one battery swap")
    spare_battery: Money = Field(default=15, description="Daily cost of a spare battery")
    upgrade: Money = Field(default=25, description="Daily cost of a station that stocks any spares")
    wear_per_kwh: Money = Field(
        default=0, description="Cost of battery wear for each kWh that is driven or sold"
    )
    vehicle: Money = Field(default=0, description="Daily depreciation of a vehicle (Eq. 38)")
    refill_per_kwh: Money = Field(
        default=0, description="Price of refilling every battery after the day; free in the paper"
    )
    overflow_fine: Money = Field(
        default=200,
        description="Fine for each step that a vehicle has no parking space and cannot leave",
    )


class CarsharingScenario(Scenario):
    world: Literal["carsharing"] = Field(default="carsharing", description="The world's name")
    currency: str = Field(default="CNY", max_length=8, description="The unit of all money")
    start_hour: Hour = Field(default=7, description="Hour at which the day starts")
    steps: int = Field(default=51, ge=1, le=MAX_STEPS, description="Steps in the day")
    step_min: float = Field(default=15, ge=1, le=240, description="Length of a step")
    lookahead: float = Field(
        default=60,
        ge=0,
        description="Minutes before its departure at which a booking becomes visible",
    )
    fare_per_min: Money = Field(default=0.8, description="What a customer pays for a minute")
    v2g: bool = Field(default=True, description="Vehicle-to-grid: whether vehicles may sell energy")
    b2g: bool = Field(default=True, description="Battery-to-grid: whether spares may sell energy")
    swapping: bool = Field(default=True, description="Whether vehicles may swap batteries")
    fleet: Fleet = Field(default=Fleet(), description="The vehicles and their batteries")
    stations: Stations = Field(default=Stations(), description="Where vehicles park")
    trips: Trips = Field(default=Trips(), description="Customers' requests")
    roads: RoadSource = Field(
        default=RoadSource(),
        description="Streets to drive on, in place of straight lines at stations.speed_kmh",
    )
    prices: Prices = Field(default=Prices(), description="Electricity prices, known in advance")
    costs: Costs = Field(default=Costs(), description="The operator's costs")

    @property
    def lookahead_steps(self) -> int:
        return int(min(self.lookahead / self.step_min, self.steps))

    @model_validator(mode="after")
    def _fleet_fits(self) -> Self:
        if not self.stations.file and not self.trips.file:
            spaces = self.stations.count * self.stations.parking
            if cause := parking_shortage(self.fleet.vehicles, spaces):
                raise ValueError(f"fleet.vehicles: {cause}")
        return self


def parking_shortage(vehicles: int, spaces: int) -> str:
    """Why the fleet cannot be placed, or an empty string if it can."""
    if vehicles <= spaces:
        return ""
    return f"a fleet of {vehicles} does not fit the stations' {spaces} parking spaces"
