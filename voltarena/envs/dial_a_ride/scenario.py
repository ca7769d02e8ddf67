"""The dial-a-ride world's settings. The defaults are those of Ma's Table 2."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from voltarena.data.money import PriceSource
from voltarena.data.source import Source
from voltarena.data.validation import Settings
from voltarena.envs.dial_a_ride.parts.towns import towns
from voltarena.envs.scenario import Rewards, Scenario
from voltarena.errors import unknown
from voltarena.networks.roads import RoadSource

MAX_REQUESTS = 200_000
MAX_PLUGS = 100_000
MAX_VEHICLE_STEPS = 1_000_000

#: Synthetic, after the description of Ma's Fig. 3: peaks from 7 to 8 and from 17 to 19.
HOURLY_DEMAND = (2, 1, 1, 1, 1, 3, 10, 22, 16, 9, 9, 10, 12, 11, 10, 12, 15, 20, 18, 11, 7, 5, 4, 3)

Price = Annotated[float, Field(ge=-100, le=100)]
PaperPolicy = Literal["nearest", "fcfs", "fcfs-total", "ocp", "ocp-a", "two-stage"]


class Position(Settings):
    latitude: float = Field(ge=-90, le=90, description="Degrees north")
    longitude: float = Field(ge=-180, le=180, description="Degrees east")


class Fleet(Settings):
    vehicles: int = Field(default=50, ge=1, le=5000, description="Size of the fleet")
    seats: int = Field(default=8, ge=1, le=100, description="Passenger seats in a vehicle")
    speed_kmh: float = Field(default=50, ge=1, le=200, description="Driving speed")
    battery_kwh: float = Field(default=35.8, ge=1, le=2000, description="Battery capacity")
    kwh_per_km: float = Field(
        default=35.8 / 150, ge=0.001, le=10, description="Energy used for a km of road"
    )
    reserve_level: float = Field(
        default=0.1,
        ge=0,
        lt=1,
        description="Share of the battery kept in reserve; only a drive to the nearest station "
        "may use it",
    )
    max_level: float = Field(
        default=0.8, gt=0, le=1, description="Share of the battery at which all charging stops"
    )
    start_level: float | None = Field(
        default=None, ge=0, le=1, description="Share of the battery at opening; null for max_level"
    )
    max_charge_kw: float | None = Field(
        default=None,
        ge=1,
        le=5000,
        description="Highest power that a vehicle accepts; null for any",
    )
    taper_level: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="Share of the battery above which charging slows down; null for never",
    )
    taper_power_share: float = Field(
        default=0.2,
        ge=0.01,
        lt=1,
        description="With a taper, the share of a plug's power that is left at a full battery",
    )
    petrol: bool = Field(default=False, description="A petrol fleet, which never needs to charge")
    depots: tuple[Position | str, ...] = Field(
        default=(
            "Luxembourg",
            "Esch-sur-Alzette",
            "Ettelbruck",
            "Dudelange",
            "Mersch",
            "Remich",
            "Wiltz",
        ),
        min_length=1,
        max_length=5000,
        description="Towns of Luxembourg or {latitude, longitude}, given to the vehicles in turn. "
        "With files from elsewhere, each town is replaced by a k-means centre of the pick-ups",
    )

    @field_validator("depots")
    @classmethod
    def _known_towns(cls, depots: tuple[Any, ...]) -> tuple[Any, ...]:
        for depot in depots:
            if isinstance(depot, str) and depot not in towns().name:
                raise unknown("town", depot, towns().name)
        return depots

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        if self.reserve_level >= self.max_level:
            raise ValueError(
                f"reserve_level ({self.reserve_level}) must be below max_level ({self.max_level})"
            )
        start = self.start_level
        if start is not None and not self.reserve_level <= start <= self.max_level:
            raise ValueError(f"start_level ({start}) must lie between reserve_level and max_level")
        return self


class Requests(Source):
    count: int | None = Field(
        default=1000,
        ge=0,
        le=MAX_REQUESTS,
        description="Requests a day. A file's day with more is sampled down; null keeps them all",
    )
    city: Literal["manhattan"] | None = Field(
        default=None,
        description="Draw synthetic requests as fitted to this city, in place of the gravity model",
    )
    max_wait_min: float | None = Field(
        default=None,
        gt=0,
        le=1440,
        description="Passengers give up unless they are picked up within this time; null for never",
    )
    decay_km: float = Field(
        default=19.0,
        ge=0.1,
        le=10_000,
        description="In the gravity model, a destination's weight is its size × "
        "exp(−distance / decay_km)",
    )
    scatter_km: float = Field(
        default=0.7,
        ge=0,
        le=100,
        description="Standard deviation of synthetic addresses and sites around their town",
    )
    hourly: tuple[Annotated[float, Field(ge=0, le=1e9)], ...] = Field(
        default=HOURLY_DEMAND,
        min_length=24,
        max_length=24,
        description="Relative synthetic demand in each hour from midnight",
    )

    @model_validator(mode="after")
    def _count_or_file(self) -> Self:
        if self.count is None and not self.file:
            raise ValueError("count: null needs a requests.file")
        return self


class Roads(RoadSource):
    hourly_speed: tuple[Annotated[float, Field(ge=0.05, le=5)], ...] | None = Field(
        default=None,
        min_length=24,
        max_length=24,
        description="In each hour from midnight, the speed as a share of the roads' own",
    )

    @model_validator(mode="after")
    def _speeds_need_roads(self) -> Self:
        if self.hourly_speed and self.path is None:
            raise ValueError("hourly_speed: needs a roads.file")
        return self


class Repositioning(Settings):
    zones: int = Field(
        default=0,
        ge=0,
        le=500,
        description="Zones that idle vehicles can be sent to, by k-means of pick-ups; 0 for none",
    )
    nearby: int = Field(
        default=7, ge=1, le=32, description="Nearest zones that an agent chooses from, with its own"
    )
    eur_per_km: float = Field(
        default=0.1, ge=0, le=1000, description="Cost of a km of such a drive, beside its energy"
    )


class Chargers(Source):
    sites: int = Field(
        default=302, ge=1, le=30_000, description="Number of synthetic public charging sites"
    )
    plugs: int = Field(
        default=814,
        ge=0,
        le=MAX_PLUGS,
        description="Plugs at all synthetic sites together; with 0 the sites remain as "
        "candidates for fast chargers",
    )
    power_kw: float = Field(
        default=22, ge=0.5, le=5000, description="Power of a synthetic public plug"
    )
    map_seed: int = Field(default=0, ge=0, description="Seed of the synthetic sites")

    @model_validator(mode="after")
    def _every_site_has_a_plug(self) -> Self:
        if not self.file and 0 < self.plugs < self.sites:
            raise ValueError(f"plugs ({self.plugs}) must be 0 or at least sites ({self.sites})")
        return self


class FastSite(Position):
    plugs: int = Field(default=1, ge=1, le=1000, description="Fast plugs at this position")
    power_kw: float | None = Field(
        default=None,
        ge=0.5,
        le=5000,
        description="Power of these plugs; null for fast_chargers.power_kw",
    )


class FastChargers(Settings):
    count: int = Field(
        default=9,
        ge=0,
        le=1000,
        description="Fast plugs at the sites nearest the k-means centres of the drop-offs. "
        "Unused with a layout or a chargers.file",
    )
    power_kw: float = Field(default=50, ge=0.5, le=5000, description="Power of a fast plug")
    layout: tuple[FastSite, ...] | None = Field(
        default=None,
        max_length=1000,
        description="Fast plugs by position, added to the other chargers; [] for none",
    )
    public: bool = Field(default=True, description="Whether other EVs use the fast plugs too")


class OtherEvs(Settings):
    occupancy: float = Field(
        default=0, ge=0, le=0.9, description="Share of the time that other EVs hold a public plug"
    )
    stay_min: float = Field(
        default=90, ge=10, le=1440, description="Mean stay of another EV at a plug"
    )


class Prices(PriceSource):
    eur_per_kwh: Price = Field(default=0.2756, description="Flat price of energy")
    hourly: tuple[Price, ...] | None = Field(
        default=None,
        min_length=24,
        max_length=24,
        description="Price of a kWh in each hour from midnight, instead of the flat one",
    )
    surcharge_eur_per_kwh: Price = Field(default=0, description="Fees added to a file's prices")


class Costs(Settings):
    idle_eur_per_min: float = Field(
        default=0.2485,
        ge=0,
        le=1000,
        description="Cost of a minute of driving to, waiting at or using a charger",
    )
    delay_eur_per_min: float = Field(
        default=0.10,
        ge=0,
        le=1000,
        description="Cost of a minute of a passenger's delay: request to drop-off, less the "
        "direct ride",
    )
    rejection_eur: float = Field(default=20, ge=0, le=1e6, description="Cost of a rejected request")
    petrol_co2_g_per_km: float = Field(
        default=147, ge=0, le=10_000, description="Emissions of a petrol vehicle; not in the return"
    )


class Dispatch(Settings):
    operator_weight: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="γ in a tour's cost: the weight of driving time against journey times",
    )
    lookahead: float = Field(
        default=0.025,
        ge=0,
        le=1,
        description="β in a tour's cost: the weight of its squared duration; 0 is myopic",
    )
    depot: Literal["nearest", "own"] = Field(
        default="nearest", description="The depot that a tour must leave the energy to reach"
    )
    max_stops: int = Field(
        default=32, ge=2, le=256, description="Maximum number of stops left in a tour"
    )


class Actions(Settings):
    stations: int = Field(
        default=3,
        ge=1,
        le=16,
        description="Number of candidate stations for each vehicle at each step",
    )
    targets: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(
        default=(0.45, 0.65, 0.8, 1.0),
        min_length=1,
        max_length=16,
        description="Levels that an agent can charge to, as shares of fleet.max_level",
    )

    @field_validator("targets")
    @classmethod
    def _rising(cls, targets: tuple[float, ...]) -> tuple[float, ...]:
        if list(targets) != sorted(set(targets)):
            raise ValueError("must rise")
        return targets


class Policies(Settings):
    reference: PaperPolicy = Field(
        default="two-stage", description="The papers' policy that gaps are measured against"
    )
    threshold_level: float = Field(
        default=0.2,
        gt=0,
        le=1,
        description="Share of the battery below which nearest, fcfs, fcfs-total, ocp and "
        "ocp-a charge",
    )
    epoch_min: float = Field(
        default=30,
        ge=1,
        le=1440,
        description="Time between the decisions of ocp, ocp-a and two-stage",
    )
    history_days: int = Field(
        default=10, ge=1, le=100, description="Training days that two-stage plans from"
    )
    stop_eur: float = Field(
        default=5.77, ge=0, le=1e6, description="Fixed cost of a charging stop in two-stage's plan"
    )
    see_inbound: bool = Field(
        default=False,
        description="Whether the papers' policies count vehicles on their way to a plug as its "
        "queue. ocp-a always does",
    )


class DialARideScenario(Scenario):
    world: Literal["dial-a-ride"] = Field(default="dial-a-ride", description="The world")
    rewards: Rewards = Field(
        default="team", description=Scenario.model_fields["rewards"].description
    )
    control: Literal["vehicles", "operator"] = Field(
        default="vehicles", description="Each vehicle is an agent, or one operator commands all"
    )
    open_hour: float = Field(default=6.5, ge=0, lt=24, description="Start of service; 6.5 is 06:30")
    close_hour: float = Field(default=22, gt=0, le=24, description="End of new requests")
    step_min: float = Field(default=10, ge=1, le=1440, description="Time between decisions")
    detour_factor: float = Field(
        default=1, ge=1, le=5, description="Road distance over straight-line distance"
    )
    fleet: Fleet = Field(default=Fleet(), description="The vehicles")
    roads: Roads = Field(
        default=Roads(),
        description="Streets to drive on, in place of straight lines at fleet.speed_kmh",
    )
    repositioning: Repositioning = Field(
        default=Repositioning(), description="Sending idle vehicles to where they will be needed"
    )
    requests: Requests = Field(default=Requests(), description="Demand")
    chargers: Chargers = Field(default=Chargers(), description="The public charging network")
    fast_chargers: FastChargers = Field(default=FastChargers(), description="Added fast plugs")
    other_evs: OtherEvs = Field(default=OtherEvs(), description="Competition for public plugs")
    prices: Prices = Field(default=Prices(), description="The price of energy")
    costs: Costs = Field(default=Costs(), description="What time and lost requests cost")
    dispatch: Dispatch = Field(default=Dispatch(), description="The dispatcher")
    actions: Actions = Field(default=Actions(), description="What agents can choose")
    policies: Policies = Field(default=Policies(), description="Settings of the papers' policies")

    @property
    def open_min(self) -> float:
        return 60.0 * self.open_hour

    @property
    def close_min(self) -> float:
        return 60.0 * self.close_hour

    @property
    def horizon(self) -> int:
        """The number of steps. The last may be shorter than the others."""
        return max(math.ceil(round((self.close_min - self.open_min) / self.step_min, 9)), 1)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.close_hour <= self.open_hour:
            raise ValueError(f"close_hour: must be after open_hour ({self.open_hour})")
        if self.horizon * self.fleet.vehicles > MAX_VEHICLE_STEPS:
            raise ValueError(
                f"step_min: {self.horizon} steps of {self.fleet.vehicles} vehicles exceed the "
                f"limit of {MAX_VEHICLE_STEPS:,} vehicle steps a day"
            )
        open_hours = self.requests.hourly[math.floor(self.open_hour) : math.ceil(self.close_hour)]
        if not (self.requests.file or self.requests.city) and not any(open_hours):
            raise ValueError("requests.hourly: no demand between open_hour and close_hour")
        fast = self.fast_chargers
        has_fast = fast.count if fast.layout is None else fast.layout
        if not (self.chargers.file or self.chargers.plugs or has_fast or self.fleet.petrol):
            raise ValueError(
                "chargers.plugs: there are no chargers; give some here, in fast_chargers.count, "
                "in fast_chargers.layout or in chargers.file"
            )
        return self
