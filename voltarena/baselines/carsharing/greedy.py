"""The policy `greedy`: thresholds, whose defaults are fitted to `carsharing-paper`."""

from typing import ClassVar, NamedTuple

import numpy as np

from voltarena.baselines.rule import Parameter, Rule
from voltarena.envs.carsharing.hints.arbitrage import plan_arbitrage
from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS, TIME, City
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.scenario import CarsharingScenario
from voltarena.envs.carsharing.state import (
    CHARGE,
    IDLE,
    RELOCATE,
    RENT,
    SELL,
    STOCK,
    SWAP,
    Command,
    Present,
)
from voltarena.envs.compile import kernel
from voltarena.envs.policy import Briefing, Situation
from voltarena.envs.scenario import Scenario

UNDECIDED = -1


class Thresholds(NamedTuple):
    """`Greedy.parameters`, as kernels take them."""

    low_charge: float = 0.6
    cheap_price: float = 0.5
    need_per_step: float = 1.0
    window_steps: int = 2
    arrival_trust: float = 0.75
    kept_vehicles: float = 1.0
    longest_move: int = 1
    arrival_levels: int = 1
    swap_station_share: float = 0.0
    swap_spares: int = 1


#: Each threshold's range, meaning and, if it is a whole number, step.
RANGES: dict[str, tuple[float, float, str, float]] = {
    "low_charge": (0, 1, "Charge at or below this share of a full battery, at any price", 0),
    "cheap_price": (
        0,
        1,
        "Share of the way from the day's lowest price to its highest that is cheap",
        0,
    ),
    "need_per_step": (0.2, 2, "Levels kept for each step that is left; the rest may be sold", 0),
    "window_steps": (1, 4, "Steps of bookings that shortage and surplus count", 1),
    "arrival_trust": (0, 1, "Share of booked arrivals that a station counts on", 0),
    "kept_vehicles": (-0.5, 3, "Vehicles that a station keeps beyond its bookings", 0),
    "longest_move": (1, 3, "Most steps of a relocation", 1),
    "arrival_levels": (0, 4, "Least levels left after a relocation", 1),
    "swap_station_share": (0, 1, "Share of stations, busiest first, that keep spares full", 0),
    "swap_spares": (1, 5, "Spares that each of those keeps full for swaps", 1),
}
#: The defaults, by charging speed, which decides how much swaps and a charged fleet are worth.
TUNED = {
    "fast": Thresholds(low_charge=0.2, arrival_levels=2),
    "normal": Thresholds(),
    "slow": Thresholds(low_charge=0.8, arrival_trust=1.0, kept_vehicles=1.5),
}


class Greedy(Rule):
    """Longest request first, to the emptiest vehicle that can make it.

    An empty vehicle swaps if it can. Surplus vehicles move to the nearest station short of cars.
    The rest charge when low or cheap, and sell what the day no longer needs. Spare batteries are
    bought for the swap stations, and wherever arbitrage on the day's tariff pays for them.
    """

    parameters: ClassVar = {
        name: Parameter(default, *RANGES[name]) for name, default in Thresholds()._asdict().items()
    }

    def __init__(self, thresholds: Thresholds | None = None, **values: float) -> None:
        super().__init__(**values)
        self._chosen = thresholds

    def values_in(self, scenario: Scenario) -> dict[str, float]:
        """The defaults are the constructor's `thresholds`, or else those of the charging speed."""
        assert isinstance(scenario, CarsharingScenario)
        defaults = self._chosen or TUNED[scenario.fleet.charging]
        return {
            name: float(value) for name, value in {**defaults._asdict(), **self._values}.items()
        }

    def reset(self, briefing: Briefing) -> None:
        scenario: CarsharingScenario = briefing.scenario
        city = City(scenario)
        self._system = system = city.system
        self._thresholds = rule = Thresholds._make(
            round(value) if self.parameters[name].step else value
            for name, value in self.values_in(scenario).items()
        )
        origins = np.concatenate([day.requests[:, ORIGIN] for day in city.training_days(4)])
        traffic = np.bincount(origins, minlength=len(system.parking))
        eligible = np.flatnonzero(system.lockers * system.terms.swapping)
        busiest = eligible[np.argsort(-traffic[eligible], kind="stable")]
        swap_stations = busiest[: round(rule.swap_station_share * len(eligible))]
        station = system.locker_station
        rank = np.arange(len(station)) - system.first_locker[station]
        self._for_swaps = np.isin(station, swap_stations) & (rank < rule.swap_spares)
        self._at_swap_station = np.isin(station, swap_stations)

    def act(self, situation: Situation[Present], command: Command) -> None:
        now = situation.now
        if now.time < 0:
            command.activity[:], command.target[:] = IDLE, 0
            self._stock(now, command)
            return
        _drive_fleet(self._system, self._thresholds, now, command)
        level = now.fleet.spare_level.clip(0)
        command.spare[:] = np.take_along_axis(self._arbitrage.move[:, now.time], level, axis=1)
        # A swap spare is kept full until there is just time to sell it.
        if now.price_per_kwh.shape[1] - now.time > self._system.full:
            command.spare[:, self._for_swaps] = CHARGE

    def _stock(self, now: Present, command: Command) -> None:
        system, terms = self._system, self._system.terms
        self._arbitrage = plan_arbitrage(system, now.price_per_kwh.copy(), terms.b2g)
        margin = self._arbitrage.value[:, 0, -1:] - terms.battery_cost
        upgrade_share = terms.upgrade_cost / system.lockers[system.locker_station]
        pays = margin > np.where(self._at_swap_station, 0, upgrade_share)
        command.spare[:] = np.where(pays | self._for_swaps, STOCK, IDLE)


@kernel
def _drive_fleet(system: System, rule: Thresholds, now: Present, command: Command) -> None:
    fleet = now.fleet
    for world in range(len(fleet.level)):
        activity, target = command.activity[world], command.target[world]
        for vehicle in range(len(activity)):
            activity[vehicle] = UNDECIDED if fleet.ready[world, vehicle] <= now.time else IDLE
            target[vehicle] = 0
        # By station, and within a station from the emptiest to the fullest.
        place = fleet.station[world] * len(system.charge_to) + fleet.level[world]
        queue, first = _counting_sort(place, len(system.parking) * len(system.charge_to))
        first = first[:: len(system.charge_to)]
        balance = _serve(system, rule, now, world, queue, first, activity, target)
        _swap_and_move(system, rule, now, world, queue, balance, activity, target)
        _trade(system, rule, now, world, activity)


@kernel
def _counting_sort(key: np.ndarray, keys: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices in order of `key`, and where each key starts among them."""
    first = np.zeros(keys + 2, np.int64)
    for value in key:
        first[value + 2] += 1
    for value in range(keys + 1):
        first[value + 1] += first[value]
    order = np.empty(len(key), np.int64)
    for index, value in enumerate(key):
        order[first[value + 1]] = index
        first[value + 1] += 1
    return order, first[:-1]


@kernel
def _serve(
    system: System,
    rule: Thresholds,
    now: Present,
    world: int,
    queue: np.ndarray,
    first: np.ndarray,
    activity: np.ndarray,
    target: np.ndarray,
) -> np.ndarray:
    """Hand out this step's requests. Returns each station's vehicles less its coming bookings.

    A vehicle must arrive with enough charge to go on to a plug, or away from a full station.
    """
    requests, rows = now.bookings.requests[world], now.bookings.first[world]
    steps_left = now.price_per_kwh.shape[1] - now.time
    expected = (first[1:] - first[:-1]).astype(np.float64)
    for station in range(len(expected)):
        for row in range(rows[now.time, station], rows[now.time, station + 1]):
            to, steps = requests[row, DESTINATION], requests[row, STEPS]
            needed = steps
            if not system.charging[to] and steps_left > system.charge_to[-1] // 2 + steps:
                needed += _steps_to_plug(system, to)
            if expected[to] >= system.parking[to] and steps < steps_left:
                needed = max(needed, steps + system.exit_steps[to])
            for vehicle in queue[first[station] : first[station + 1]]:
                able = now.fleet.level[world, vehicle] >= needed and steps <= steps_left
                if able and activity[vehicle] == UNDECIDED:
                    activity[vehicle], target[vehicle] = RENT, row
                    expected[station] -= 1
                    expected[to] += 1
                    break
    balance = expected
    last = min(now.time + rule.window_steps, now.known_until - 1)
    for row in range(rows[now.time, -1], rows[last, -1]):
        balance[requests[row, ORIGIN]] -= 1
        if requests[row, TIME] + requests[row, STEPS] <= last:
            balance[requests[row, DESTINATION]] += rule.arrival_trust
    return balance


@kernel
def _steps_to_plug(system: System, station: int) -> int:
    for other in system.neighbours[station]:
        if system.charging[other]:
            return system.travel_steps[station, other]
    return 0


@kernel
def _swap_and_move(
    system: System,
    rule: Thresholds,
    now: Present,
    world: int,
    queue: np.ndarray,
    balance: np.ndarray,
    activity: np.ndarray,
    target: np.ndarray,
) -> None:
    fleet, full = now.fleet, len(system.charge_to) - 1
    steps_left = now.price_per_kwh.shape[1] - now.time
    swapped = np.zeros(len(balance), np.int64)
    for vehicle in queue[::-1]:
        if activity[vehicle] != UNDECIDED:
            continue
        station, level = fleet.station[world, vehicle], fleet.level[world, vehicle]
        if level == 0 and system.terms.swapping and rule.need_per_step * steps_left > full / 2:
            spares = 0
            for locker in range(system.first_locker[station], system.first_locker[station + 1]):
                spares += fleet.spare_level[world, locker] == full
            if swapped[station] < spares:
                activity[vehicle] = SWAP
                swapped[station] += 1
        surplus = balance[station] - 1 >= rule.kept_vehicles
        # A low vehicle at a station without plugs leaves for one that has them.
        stranded = not system.charging[station] and level <= rule.arrival_levels
        stranded &= steps_left > full
        if not surplus and not stranded:
            continue
        for other in system.neighbours[station]:
            steps = system.travel_steps[station, other]
            if steps > min(level, steps_left - 1) or (steps > rule.longest_move and not stranded):
                break
            if stranded:
                wanted = system.charging[other] and balance[other] < system.parking[other]
            else:
                wanted = balance[other] <= -0.5 and level - steps >= rule.arrival_levels
            if wanted:
                activity[vehicle], target[vehicle] = RELOCATE, other
                balance[station] -= 1
                balance[other] += 1
                break


@kernel
def _trade(
    system: System, rule: Thresholds, now: Present, world: int, activity: np.ndarray
) -> None:
    terms, full, prices = system.terms, len(system.charge_to) - 1, now.price_per_kwh[world]
    price, lowest = prices[now.time], prices.min()
    cheap = price <= lowest + rule.cheap_price * (prices.max() - lowest)
    worth_selling = price * terms.kwh_per_level > terms.wear_per_level + terms.refill_per_level
    needed = rule.need_per_step * (len(prices) - now.time - 1)
    for vehicle in range(len(activity)):
        if activity[vehicle] != UNDECIDED:
            continue
        level = now.fleet.level[world, vehicle]
        activity[vehicle] = IDLE
        if not system.charging[now.fleet.station[world, vehicle]]:
            continue
        if level < min(needed, full) and (cheap or level <= rule.low_charge * full):
            activity[vehicle] = CHARGE
        elif level - 1 >= needed and terms.v2g and worth_selling:
            activity[vehicle] = SELL
