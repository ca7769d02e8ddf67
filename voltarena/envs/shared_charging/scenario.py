"""The settings of the shared-charging world. The defaults are Zhou et al.'s, where given."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from voltarena.data.money import PriceSource
from voltarena.data.source import Source
from voltarena.data.validation import Settings
from voltarena.envs.scenario import Scenario
from voltarena.networks.roads import RoadSource

HOURS = 24

Kwh = Annotated[float, Field(gt=0, le=5000)]


class Vehicles(Settings):
    count: int = Field(default=20, ge=1, le=2000, description="EVs of both companies together")
    first_company_share: float = Field(
        default=0.5, ge=0, le=1, description="Share of the EVs that company 0 has"
    )
    layout: Literal["uniform", "clustered"] = Field(
        default="uniform", description="How the EVs are spread over the area"
    )
    clusters: int = Field(
        default=3, ge=1, le=100, description="Number of clusters in the `clustered` layout"
    )
    cluster_spread_km: float = Field(
        default=1.5, ge=0, le=100, description="Standard deviation of each coordinate in a cluster"
    )
    first_hour: int = Field(default=1, ge=0, lt=HOURS, description="First hour a window can open")
    last_hour: int = Field(default=20, ge=0, lt=HOURS, description="Last hour a window can open")
    window_hours: int = Field(default=4, ge=1, le=HOURS, description="Length of each EV's window")
    min_kwh: tuple[Kwh, Kwh] = Field(
        default=(20, 90), description="Range from which an EV's minimum energy is drawn"
    )
    max_kwh: tuple[Kwh, Kwh] = Field(
        default=(100, 175),
        description="Range from which an EV's maximum energy is drawn; a draw is raised if no "
        "whole number of hours would fit",
    )
    wait_cost_per_hour: float = Field(
        default=300,
        ge=0,
        le=1e6,
        description="Cost of each hour from a window's opening to the session's start",
    )
    travel_cost_per_km: float = Field(
        default=6, ge=0, le=1e4, description="Cost of the drive to the charger"
    )

    @field_validator("min_kwh", "max_kwh")
    @classmethod
    def _rising(cls, span: tuple[float, float]) -> tuple[float, float]:
        if span[0] > span[1]:
            raise ValueError(f"expected [low, high] (got {list(span)})")
        return span

    @model_validator(mode="after")
    def _within_the_day(self) -> Self:
        if self.first_hour > self.last_hour:
            raise ValueError(f"first_hour ({self.first_hour}) is after last_hour")
        if self.last_hour + self.window_hours > HOURS:
            raise ValueError(
                f"a window_hours of {self.window_hours} from last_hour {self.last_hour} runs past "
                f"midnight; last_hour can be {HOURS - self.window_hours} at most"
            )
        return self

    def companies(self) -> np.ndarray:
        """Each EV's company. The two alternate as evenly as their shares allow."""
        second_so_far = np.floor(np.arange(self.count + 1) * (1 - self.first_company_share) + 1e-9)
        return np.diff(second_so_far).astype(np.int64)


class Chargers(Source):
    count: int = Field(
        default=5,
        ge=1,
        le=200,
        description="Chargers for rent; with a file, this many are drawn from it each day",
    )
    layout: Literal["uniform", "central"] = Field(
        default="uniform",
        description="`uniform` over the area, or `central` in a square a third as wide",
    )
    power_kw: float = Field(
        default=50, ge=1, le=1000, description="Power of each charger; with a file, a cap on it"
    )
    rent_per_day: float = Field(default=1500, ge=0, le=1e7, description="Rent of one charger")


class Prices(PriceSource):
    mean_per_kwh: float = Field(
        default=0.59, ge=-1e4, le=1e4, description="Mean of the synthetic price that renters pay"
    )
    day_spread: float = Field(
        default=0.74,
        ge=0,
        le=3,
        description="Standard deviation of a day's price level, as a share of the mean price",
    )
    hour_spread: float = Field(
        default=0.37,
        ge=0,
        le=3,
        description="Standard deviation of the hourly price noise, as a share of the mean price",
    )
    public_fee_per_kwh: float = Field(
        default=4.3, ge=0, le=1e4, description="What the public pays at these chargers"
    )
    guest_share: float = Field(
        default=0.5,
        ge=0,
        le=10,
        description="Share of the public fee that an EV pays at the other company's charger",
    )
    scale: float = Field(
        default=1,
        ge=0,
        le=100,
        description="Factor on both the renter's and the guest's energy price",
    )


class SharedChargingScenario(Scenario):
    world: Literal["shared-charging"] = Field(
        default="shared-charging", description="The world that this scenario configures"
    )
    currency: str = Field(default="SEK", max_length=8, description="The unit of all money here")
    sharing: bool = Field(
        default=True, description="Whether EVs may use chargers that the other company rents"
    )
    area_km: float = Field(default=20, gt=0, le=1000, description="Side of the square area")
    detour: float = Field(
        default=1.3, ge=1, le=5, description="Road distance / straight-line distance"
    )
    vehicles: Vehicles = Field(default=Vehicles(), description="The EVs and their bookings")
    chargers: Chargers = Field(default=Chargers(), description="The chargers that can be rented")
    roads: RoadSource = Field(
        default=RoadSource(),
        description="Streets to drive on, in place of straight lines and the detour",
    )
    prices: Prices = Field(default=Prices(), description="Energy prices for renters and guests")

    @model_validator(mode="after")
    def _can_be_served(self) -> Self:
        vehicles, chargers = self.vehicles, self.chargers
        window_kwh = chargers.power_kw * vehicles.window_hours
        if vehicles.min_kwh[1] > window_kwh and not chargers.file:
            raise ValueError(
                f"vehicles.min_kwh: {vehicles.min_kwh[1]:g} kWh cannot fit a window of "
                f"{vehicles.window_hours} h at {chargers.power_kw:g} kW, which gives {window_kwh:g}"
            )
        open_hours = vehicles.last_hour + vehicles.window_hours - vehicles.first_hour
        if vehicles.count > chargers.count * open_hours:
            raise ValueError(
                f"chargers.count: infeasible; {chargers.count} chargers have too few hours for "
                f"{vehicles.count} EVs"
            )
        return self
