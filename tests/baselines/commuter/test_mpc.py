"""The planner on a receding horizon, and its forecasts. `test_policies` shows that it is online."""

import numpy as np
from hypothesis import given, settings
from pytest import approx

from tests.envs.commuter.town import scenarios, seeds, started, town
from voltarena.baselines.commuter.forecast import PriceForecast
from voltarena.baselines.commuter.mpc import RecedingHorizon
from voltarena.baselines.commuter.optimum import plan_optimum
from voltarena.baselines.tuned import tuned_policy
from voltarena.envs.commuter.state import PUBLISHED_HOURS
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.episodes import play
from voltarena.envs.loading import load_scenario
from voltarena.envs.seeds import seeds_of

SMALL = load_scenario("commuter-small")


def test_where_nothing_is_uncertain_and_the_horizon_holds_it_all_it_is_optimal():
    fields = {"days": 2, "prices.daily_swing": 0.5, "drivers.kinds.0.urgency_weight": 0.3}
    scenario = town(**fields)
    best = plan_optimum(scenario, started(scenario).instances[0], 1e6)
    assert best.optimal
    assert play(scenario, RecedingHorizon(), [0]).world.returns() == approx(best.objective)


def test_it_keeps_energy_for_the_longest_errands():
    # Only home has a station, a dear one. 17 kWh cover mean errands, but not long ones.
    fields = {"commute.errands_km": [0, 60], "drivers.start_share": [0.425, 0.425]}
    scenario = town(1, {"grid_fee_per_kwh": 0.9}, **fields, **{"chargers.stations.1.y_km": 40})
    world = play(scenario, RecedingHorizon(), range(6)).world
    assert (world.arrays.stays["trip_kwh"].sum(axis=2) > 17).any()
    assert not world.metrics()["strandings"].any()


def test_it_beats_the_tuned_rule():
    months = seeds_of("validation", 4)
    mpc, tuned = (play(SMALL, p, months).world for p in (RecedingHorizon(), tuned_policy(SMALL)))
    assert mpc.returns().mean() > tuned.returns().mean()


@settings(max_examples=4)
@given(scenarios, seeds)
def test_in_any_town_an_episode_does_not_depend_on_its_batch(scenario, seed):
    alone, batch = (play(scenario, RecedingHorizon(), s).world for s in ([seed], [seed + 1, seed]))
    assert alone.returns()[0] == batch.returns()[1]


def test_the_price_forecast_beats_the_daily_mean_on_days_that_it_was_not_fitted_to():
    world, forecast = Commuter(SMALL, 1), PriceForecast(SMALL, 24)
    months = seeds_of("validation", 100)
    prices = np.array([world.generate(seed).wholesale_per_kwh[5:29] for seed in months])
    expected = np.array([forecast(5, each[:PUBLISHED_HOURS]) for each in prices])
    errors, deviations = expected - prices, prices - prices.mean(axis=0)
    assert not errors[:, :PUBLISHED_HOURS].any()
    assert errors[:, PUBLISHED_HOURS:].std() < 0.7 * deviations[:, PUBLISHED_HOURS:].std()
