"""The planners, rules and tariff on a feeder."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from tests.baselines.commuter.test_optimum import TWO_STAYS, best_of_all_requests, planned
from tests.envs.commuter.town import on_street
from voltarena.baselines.commuter.locational import locational_prices
from voltarena.envs.episodes import play
from voltarena.envs.loading import load_scenario
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError
from voltarena.evaluation.policies import make_policy

GRID = load_scenario("commuter-grid", days=2)
MODES = [("enforced", 0), ("priced", 2), ("priced", 1000)]


def played(name, scenario, seeds):
    return play(scenario, make_policy(name, scenario), seeds).world


@pytest.mark.parametrize(("seed", "mode"), list(product(range(2), MODES)))
def test_the_optimum_is_the_best_of_all_requests_that_two_drivers_can_make(seed, mode, tmp_path):
    fields = {"grid.voltage_price": mode[1], "grid.load_variation": 0.9, **TWO_STAYS}
    scenario = on_street(tmp_path, 2, mode[0], **fields)
    plan, world = planned(scenario, seed)
    assert plan.optimal
    assert plan.objective == approx(world.returns()[0])
    assert plan.objective == approx(best_of_all_requests(scenario, seed))
    assert (world.cost()[0] > 0) == (mode[1] == 2)


@pytest.mark.parametrize("mode", ["enforced", "priced"])
def test_on_commuter_grid_the_plan_replays_within_two_percent_and_bounds_every_policy(mode):
    scenario = load_scenario(GRID, {"grid.mode": mode})
    plan, world = planned(scenario, 0)
    assert world.returns()[0] == approx(plan.objective, abs=1e-6)
    assert not world.arrays.history["queued"].any()
    assert 1 <= plan.objective / plan.bound <= 1.02
    for name in ("mpc", "booking", "feeder-booking", "equilibrium"):
        online = played(name, scenario, [0])
        assert online.returns()[0] <= plan.bound
        assert online.metrics()["violation_hours"] == 0
    free = planned(load_scenario(scenario, grid=None), 0)[0]
    assert plan.bound < free.objective


def test_the_gap_closes_on_a_feeder_that_is_full_all_night():
    fields = {"scale": 25, "grid.mode": "enforced", "grid.voltage_margin_pu": 0.0005}
    plan, _ = planned(load_scenario(GRID, fields), 6)
    assert 1 <= plan.objective / plan.bound <= 1.015


def test_locational_prices_are_highest_at_night_and_at_the_far_end_of_the_feeder():
    prices = locational_prices(GRID)
    hilltop, _, village, old_town, city = prices.sum(axis=0)
    assert hilltop > village > old_town > city == 0
    assert prices[:6].sum() > 5 * prices[9:16].sum()


def test_the_locational_tariff_posts_those_prices_on_top_of_the_wholesale_price():
    world = played(
        "booking+locational", load_scenario(GRID, {"tariff.range_per_kwh": [0, 0.8]}), [0]
    )
    posted = world.arrays.history["price_per_kwh"][24:, 0, :4]
    margin = (
        posted - world.arrays.wholesale_per_kwh[0, 24:48, None] - locational_prices(GRID)[:, :4]
    )
    assert np.ptp(margin) == approx(0, abs=1e-6)
    with pytest.raises(InputError, match="has no grid"):
        locational_prices(load_scenario("commuter-small"))


def test_the_shipped_agent_beats_the_tuned_rule_within_the_limits():
    scenario, seeds = load_scenario("commuter-grid"), seeds_of("test", 8)
    agent = played("pretrained", load_scenario(scenario, observations="plain"), seeds)
    assert agent.returns().mean() > played("tuned", scenario, seeds).returns().mean()
    assert not agent.metrics()["violation_hours"].any()
