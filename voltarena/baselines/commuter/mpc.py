"""Model-predictive control: the planner of `optimum` on a receding horizon, without hindsight.

Each hour it plans the next days on `forecast`'s expectations, and plays the first hour. The
Lagrangian multipliers and the schedule carry over from the hour before, so few rounds suffice.
It keeps within a feeder's linearised limits, even where they are only priced.
"""

import numpy as np

from voltarena.baselines.commuter.feeder_rows import FeederRows, hard_rows
from voltarena.baselines.commuter.forecast import PriceForecast, expected_stays
from voltarena.baselines.commuter.lagrangian import USAGE, LagrangianRelaxation, WarmStart
from voltarena.baselines.commuter.schedules import (
    NO_SESSION,
    ChargingProblem,
    blank_schedule,
    supply_costs,
)
from voltarena.envs.commuter.parts.charging import session_kwh
from voltarena.envs.commuter.parts.feeder import session_fits, take_room
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import CHARGE, DEFER, NO_STATION, PLUGGED, Command, Present
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.policy import Briefing, Policy, Situation

HORIZON_HOURS = 60
#: Enough stays that the last begins beyond the horizon, whatever the hour.
STAYS = 2 * (HORIZON_HOURS // 24) + 4
#: Updates of the multipliers in each hour, and their step size as a share of what a slot-hour's
#: energy usually costs.
ROUNDS, STEP_SHARE = 2, 0.035
#: The first hour begins without multipliers, so it takes these multiples of the step size.
FIRST_STEPS = np.geomspace(10, 1, 40)
#: Where energy is next to free, the step size takes this share of the shortfall's price instead.
MIN_PRICE_SHARE = 0.1
#: Before the last drive home, it aims this share of that trip's margin above the starting charge.
END_MARGIN_SHARE = 0.5
#: Energy left at the horizon is priced as if bought in sessions of this share of the battery.
SESSION_SHARE = 0.5


class RecedingHorizon(Policy):
    """Plans all drivers' sessions for the least cost to society, anew each hour."""

    roles = ("driver",)

    def reset(self, briefing: Briefing) -> None:
        world = Commuter(briefing.scenario, 1)
        forecast = PriceForecast(briefing.scenario, HORIZON_HOURS)
        self._planners = [_Planner(world, forecast) for _ in range(briefing.num_worlds)]

    def act(self, situation: Situation[Present], command: Command) -> None:
        now = situation.now
        for index, planner in enumerate(self._planners):
            room_kw = now.feeder_room_kw[index].copy()
            sessions = planner.replan(
                now.hour, now.cars[index], now.wholesale_per_kwh[index], room_kw
            )
            starts = (sessions["option"] != NO_SESSION) & (sessions["hour"] == 0)
            for driver in np.flatnonzero(starts) if room_kw.size else ():
                # The quick repair may have left an overload, which a priced feeder would not stop.
                station = now.stations[index, at := sessions["station"][driver]]
                kwh = session_kwh(now.cars[index, driver], station, now.hour)
                session = kwh, station["power_kw"], now.feeder_weight[at], room_kw
                starts[driver] = session_fits(*session)
                if starts[driver]:
                    take_room(*session)
            command.decision[index] = np.where(starts, CHARGE, DEFER)
            command.option[index] = sessions["option"] * starts


class _Planner:
    """One episode's plan, from hour to hour. Its `world` has no episode, only the network."""

    def __init__(self, world: Commuter, forecast: PriceForecast) -> None:
        self._world, self._forecast = world, forecast
        self._scenario: CommuterScenario = world.scenario
        self._rng = np.random.default_rng(0)
        #: The previous hour's relaxation, and the stay that each car was in then.
        self._previous: tuple[LagrangianRelaxation, np.ndarray] | None = None
        network = world.network
        nearest = network.options["station"][[network.home_spot, network.work_spot], 0]
        power_kw = network.stations["power_kw"][nearest[nearest != NO_STATION]].mean()
        per_kwh = max(world.usual_supply_per_kwh, MIN_PRICE_SHARE * world.rules.shortfall_per_kwh)
        self._step = float(STEP_SHARE * per_kwh * power_kw)

    def replan(
        self, hour: int, cars: np.ndarray, published_per_kwh: np.ndarray, room_kw: np.ndarray
    ) -> np.ndarray:
        """Each driver's `SESSION` in its present stay, with hours counted from this one."""
        problem = self._expected_problem(hour, cars)
        held = _finish_sessions(problem)
        costs = supply_costs(problem, self._forecast(hour, published_per_kwh))
        if hour + problem.rules.hours < self._scenario.hours:
            problem = _open_ended(problem, costs)
        start = self._warm_start(problem, held)
        relaxation = LagrangianRelaxation(problem, costs, start, self._rows(problem, held, room_kw))
        for multiple in FIRST_STEPS if self._previous is None else [1.0] * ROUNDS:
            relaxation.update_multipliers(float(multiple) * self._step)
        self._previous = relaxation, problem.cars["stay"]
        return relaxation.first_sessions(self._step)

    def _expected_problem(self, hour: int, present: np.ndarray) -> ChargingProblem:
        scenario, network, cars = self._scenario, self._world.network, present.copy()
        hours, commute = min(HORIZON_HOURS, scenario.hours - hour), scenario.commute
        # A problem's first stay is at `home_spot`, so the spots swap for the cars at work.
        cars["home_spot"] = present["spot"]
        cars["work_spot"] = np.where(cars["stay"] % 2, present["home_spot"], present["work_spot"])
        margin_kwh = float(commute.max_errands_kwh - commute.mean_errands_kwh)
        cars["start_kwh"] += END_MARGIN_SHARE * margin_kwh * (cars["stay"] < 2 * scenario.days)
        return ChargingProblem(
            cars,
            expected_stays(scenario, present, hour, hours, STAYS),
            network.stations,
            network.options,
            self._world.rules._replace(hours=hours),
            float(scenario.energy_step_kwh),
            margin_kwh,
        )

    def _rows(
        self, problem: ChargingProblem, held: np.ndarray, room_kw: np.ndarray
    ) -> FeederRows | None:
        """Later days are expected to have this one's base load."""
        if (grid := self._world.network.grid) is None:
            return None
        weight, hours = grid.linear.weight, np.arange(problem.rules.hours)
        held_kw = held["load_kw"].T @ weight
        return hard_rows(weight, room_kw[hours % 24] + held_kw[hours % 24] - held_kw)

    def _warm_start(self, problem: ChargingProblem, held: np.ndarray) -> WarmStart:
        """The previous hour's multipliers and schedule, moved on by an hour."""
        if self._previous is None:
            return WarmStart(held, blank_schedule(problem), self._rng)
        previous, previous_stay = self._previous
        hours = np.arange(1, problem.rules.hours + 1)
        hours[hours == HORIZON_HOURS] -= 24  # the hour that is new begins as the day before's
        for name in ("slot_multiplier", "kwh_multiplier"):
            held[name] = previous.usage[name][:, hours]
        has_left = (problem.cars["stay"] > previous_stay)[:, None]
        schedule = previous.schedule.copy()
        schedule[:, :-1] = np.where(has_left, schedule[:, 1:], schedule[:, :-1])
        schedule["hour"] -= 1
        schedule["option"][schedule["hour"] < problem.stays["arrives_at"]] = NO_SESSION
        return WarmStart(held, schedule, self._rng, previous.feeder_multipliers[hours])


def _finish_sessions(problem: ChargingProblem) -> np.ndarray:
    """Give the plugged cars the rest of their energy. Returns the `USAGE` that this holds."""
    cars, hours = problem.cars, problem.rules.hours
    plugged = np.flatnonzero(cars["status"] == PLUGGED)
    at, room_kwh = cars["station"][plugged], (cars["battery_kwh"] - cars["energy_kwh"])[plugged]
    power_kw = problem.stations["power_kw"][at, None]
    draw_kw = np.clip(room_kwh[:, None] - power_kw * np.arange(hours), 0, power_kw)
    draw_kw *= np.arange(hours) < problem.stays["leaves_at"][plugged, :1]
    cars["energy_kwh"][plugged] += draw_kw.sum(axis=1)
    held = np.zeros((len(problem.stations), hours), USAGE)
    np.add.at(held["plugged"], at, draw_kw > 0)
    np.add.at(held["load_kw"], at, draw_kw)
    return held


def _open_ended(problem: ChargingProblem, costs: np.ndarray) -> ChargingProblem:
    """The episode outlasts the horizon: bill what batteries then lack at what a refill costs."""
    cars, rules = problem.cars.copy(), problem.rules
    options = np.hstack([problem.options[cars["home_spot"]], problem.options[cars["work_spot"]]])
    at, each = options["station"], cars[:, None]
    access = rules.session_cost + each["distance_cost_per_km"] * options["km"]
    per_kwh = costs["cost_per_kwh"][:, -24:].mean(axis=1)[at]
    per_kwh += each["time_cost_per_hour"] / problem.stations["power_kw"][at]
    per_kwh += access / (SESSION_SHARE * each["battery_kwh"])
    least = per_kwh.min(axis=1, where=at != NO_STATION, initial=rules.shortfall_per_kwh)
    cars["start_kwh"] = cars["battery_kwh"]
    refill_per_kwh = max(float(least.mean()), 0.0)
    return problem._replace(cars=cars, rules=rules._replace(shortfall_per_kwh=refill_per_kwh))
