"""One day's bookings, chargers and prices, and how a scenario and a seed give them."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import kernel
from voltarena.envs.shared_charging.parts.feasibility import try_schedule
from voltarena.envs.shared_charging.parts.sessions import session_hours
from voltarena.envs.shared_charging.parts.sources import draw_chargers, draw_prices
from voltarena.envs.shared_charging.parts.streets import Area, area_of
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.state import GUEST, NOBODY, OWN, Day
from voltarena.errors import InputError

MAX_REDRAWS = 300
#: The same limit as in an instance file. It fits 32 bits.
MAX_TRAVEL_CENTS = 10**9


class Instance(NamedTuple):
    """One day. Fields that `Day` also has mean the same, without the `worlds` axis."""

    company: np.ndarray
    #: (vehicles,) whether the EV has a booking today.
    booked: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    #: (vehicles,) the range of energy that the EV's session must deliver.
    min_kwh: np.ndarray
    max_kwh: np.ndarray
    wait_cents: np.ndarray
    fallback_cents: np.ndarray
    travel_cents: np.ndarray
    #: (chargers,)
    power_kw: np.ndarray
    rent_cents: np.ndarray
    energy_cents: np.ndarray
    #: (chargers,) the company that wins the coin toss if both ask for the charger at once.
    toss: np.ndarray
    #: (vehicles, 2) and (chargers, 2) km east and north of the area's centre.
    vehicle_km: np.ndarray
    charger_km: np.ndarray

    def alone(self, company: int) -> "Instance":
        """The same day with only one company's EVs present."""
        return self._replace(booked=self.booked & (self.company == company))

    def day(self, sharing: bool) -> Day:
        """The arrays that kernels read, for one instance or for a stack of them."""
        window, worlds = self.latest - self.earliest, self.power_kw.shape[:-1]
        kind, kind_kw = _kinds_of(self.power_kw.reshape(-1, self.power_kw.shape[-1]))
        return Day(
            self.company,
            self.earliest,
            self.latest,
            self.wait_cents,
            self.fallback_cents,
            np.lexsort((-self.min_kwh, self.latest)),
            self.travel_cents.astype(np.int32, copy=False),
            kind.reshape(*worlds, -1),
            *session_hours(self.min_kwh, self.max_kwh, window, kind_kw.reshape(*worlds, -1)),
            self.rent_cents,
            self.energy_cents,
            self.energy_cents.min(axis=(-3, -1)),
            sharing,
        )


def generate(scenario: SharedChargingScenario, seed: int, company: np.ndarray) -> Instance:
    """A day on which every EV can be charged. `company` is `scenario.vehicles.companies()`."""
    rng = np.random.default_rng(seed)
    vehicles, prices = scenario.vehicles, scenario.prices
    draws = rng.random((3, vehicles.count))
    area = area_of(scenario)
    vehicle_km = _place_vehicles(scenario, area, rng)
    charger_km, power_kw = draw_chargers(scenario, area, rng)
    hours = vehicles.first_hour, vehicles.last_hour, vehicles.window_hours
    kwh = (*map(float, vehicles.min_kwh + vehicles.max_kwh),)
    earliest, latest, min_kwh, max_kwh = _bookings(draws, hours, kwh, power_kw)
    if area:
        road_km = area.roads.travel(area.nodes_at(vehicle_km)[:, None], area.nodes_at(charger_km))[
            1
        ]
        cents = np.rint(100 * vehicles.travel_cost_per_km * road_km)
        travel_cents = np.minimum(cents, MAX_TRAVEL_CENTS + 1).astype(np.int32)
    else:
        cost_per_km = float(vehicles.travel_cost_per_km * scenario.detour)
        travel_cents = _travel_cents(vehicle_km, charger_km, cost_per_km)
    guest_per_kwh = float(prices.guest_share * prices.public_fee_per_kwh)
    own_per_kwh = draw_prices(scenario, seed, rng)
    instance = Instance(
        company=company.copy(),
        booked=company >= 0,
        earliest=earliest,
        latest=latest,
        min_kwh=min_kwh,
        max_kwh=max_kwh,
        wait_cents=np.full(vehicles.count, round(100 * vehicles.wait_cost_per_hour)),
        fallback_cents=np.zeros(vehicles.count, np.int64),
        travel_cents=travel_cents,
        power_kw=power_kw,
        rent_cents=np.full((len(power_kw), 2), round(100 * scenario.chargers.rent_per_day)),
        energy_cents=_energy_cents(own_per_kwh, guest_per_kwh, prices.scale * power_kw),
        toss=(rng.random(len(power_kw)) < 0.5).astype(np.int64),
        vehicle_km=vehicle_km,
        charger_km=charger_km,
    )
    if instance.travel_cents.max() > MAX_TRAVEL_CENTS:
        raise InputError(
            f"{scenario.name}: vehicles.travel_cost_per_km: a drive to a charger would cost more "
            f"than {MAX_TRAVEL_CENTS // 100:,} {scenario.currency}"
        )
    _make_feasible(scenario, instance, rng)
    return instance


@kernel
def _kinds_of(power_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group chargers by power: each one's kind, and each kind's kW, padded with the first."""
    kinds, kind_kw = np.zeros(power_kw.shape, np.int64), np.zeros(power_kw.shape)
    max_kinds = 0
    for world in range(len(power_kw)):
        kind_kw[world], count = power_kw[world, 0], 1
        for charger, power in enumerate(power_kw[world]):
            kind = 0
            while kind < count and kind_kw[world, kind] != power:
                kind += 1
            kinds[world, charger], kind_kw[world, kind], count = kind, power, max(count, kind + 1)
        max_kinds = max(max_kinds, count)
    return kinds, kind_kw[:, :max_kinds].copy()


@kernel
def _bookings(
    draws: np.ndarray, hours: tuple[int, int, int], kwh: tuple[float, ...], power_kw: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Windows and energies from uniform `draws`, such that each EV fits the fastest charger."""
    first_hour, last_hour, window = hours
    fastest_kw = power_kw.max()
    windows, energy = np.zeros((2, draws.shape[1]), np.int64), np.zeros((2, draws.shape[1]))
    for vehicle in range(draws.shape[1]):
        opens = first_hour + int((last_hour + 1 - first_hour) * draws[0, vehicle])
        windows[0, vehicle], windows[1, vehicle] = opens, opens + window
        least = min(kwh[0] + (kwh[1] - kwh[0]) * draws[1, vehicle], fastest_kw * window)
        most = kwh[2] + (kwh[3] - kwh[2]) * draws[2, vehicle]
        energy[0, vehicle] = least
        energy[1, vehicle] = max(most, fastest_kw * np.ceil(least / fastest_kw))
    return windows[0], windows[1], energy[0], energy[1]


@kernel
def _travel_cents(vehicle_km: np.ndarray, charger_km: np.ndarray, cost_per_km: float) -> np.ndarray:
    cents = np.zeros((len(vehicle_km), len(charger_km)), np.int32)
    for vehicle, charger in np.ndindex(cents.shape):
        east = vehicle_km[vehicle, 0] - charger_km[charger, 0]
        north = vehicle_km[vehicle, 1] - charger_km[charger, 1]
        exact = np.rint(100 * cost_per_km * np.sqrt(east**2 + north**2))
        cents[vehicle, charger] = min(exact, MAX_TRAVEL_CENTS + 1)
    return cents


@kernel
def _energy_cents(own_per_kwh: np.ndarray, guest_per_kwh: float, kwh: np.ndarray) -> np.ndarray:
    cents = np.zeros((2, len(kwh), HOURS), np.int64)
    for charger, hour in np.ndindex((len(kwh), HOURS)):
        cents[OWN, charger, hour] = np.rint(100 * kwh[charger] * own_per_kwh[hour])
        cents[GUEST, charger, hour] = np.rint(100 * kwh[charger] * guest_per_kwh)
    return cents


def _place_vehicles(
    scenario: SharedChargingScenario, area: Area | None, rng: np.random.Generator
) -> np.ndarray:
    vehicles, half_km = scenario.vehicles, scenario.area_km / 2
    if vehicles.layout == "uniform":
        if area:
            return area.draw(scenario.area_km, vehicles.count, rng)
        return rng.uniform(-half_km, half_km, (vehicles.count, 2))
    centres = rng.uniform(-0.75 * half_km, 0.75 * half_km, (vehicles.clusters, 2))
    centres = area.draw(1.5 * half_km, vehicles.clusters, rng) if area else centres
    centre = centres[rng.integers(vehicles.clusters, size=vehicles.count)]
    xy_km = rng.normal(centre, vehicles.cluster_spread_km).clip(-half_km, half_km)
    return area.snapped(xy_km) if area else xy_km


def _make_feasible(
    scenario: SharedChargingScenario, instance: Instance, rng: np.random.Generator
) -> None:
    """Redraw the windows of EVs that find every charger taken, then set the penalties."""
    vehicles, chargers = scenario.vehicles, len(instance.power_kw)
    for _ in range(MAX_REDRAWS):
        left_out = try_schedule(instance.day(scenario.sharing)) == NOBODY
        if not (unserved := np.count_nonzero(left_out)):
            return
        opens = rng.integers(vehicles.first_hour, vehicles.last_hour + 1, unserved)
        instance.earliest[left_out] = opens
        instance.latest[left_out] = opens + vehicles.window_hours
    raise InputError(
        f"{scenario.name}: chargers.count: infeasible; {chargers} chargers of up to "
        f"{instance.power_kw.max():g} kW are too few for {vehicles.count} EVs"
        + ("" if scenario.sharing else " without sharing")
    )
