"""`mpc` and `best-known`, with a small part of their usual work."""

import shutil

import numpy as np
import pytest

from tests.baselines.dial_a_ride.test_policies import FORK_STEP, two_futures
from voltarena.baselines.dial_a_ride import best_known as search
from voltarena.baselines.dial_a_ride.belief import ABOARD, Futures, assume_present
from voltarena.baselines.dial_a_ride.cost_to_go import (
    COMMITTED,
    _features,
    cost_to_go,
    fit_backwards,
)
from voltarena.baselines.dial_a_ride.mpc import Mpc
from voltarena.baselines.dial_a_ride.rollouts import Rollouts
from voltarena.baselines.tuned import TUNED_FOLDER, tuned_policy
from voltarena.envs.dial_a_ride.parts.region import region_of
from voltarena.envs.dial_a_ride.state import NEVER
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.loading import load_scenario

EFFORT = 0.13
SMALL = load_scenario("dial-a-ride-small")
#: Short, with little in the batteries, and with all that makes a state hard to copy.
MORNING = load_scenario(
    SMALL,
    {
        "close_hour": 10,
        "requests.count": 40,
        "fleet": {"start_level": 0.4, "taper_level": 0.5},
        "other_evs.occupancy": 0.2,
        "prices.hourly": [0.2 + 0.01 * hour for hour in range(24)],
    },
)


def after(scenario, steps, seed=0):
    day = Rollouts(scenario, 1)
    day.load([day.world.generate(seed)])
    day.play(steps)
    return day


def without_requests(day):
    day.world.days.progress["requests"] = day.world.days.progress["next_request"]
    return day


def test_a_restored_snapshot_plays_on_exactly_like_its_day():
    day, batch = after(MORNING, 8), Rollouts(MORNING, 3)
    batch.load([day.world.generate(0)] * 3)
    batch.play(15)
    batch.restore(day, [0, 0])
    day.play(100)
    batch.play(100)
    assert batch.world.returns().tolist() == [day.world.returns()[0]] * 2


def test_the_committed_cost_is_what_the_day_costs_if_nothing_more_happens():
    day = without_requests(after(SMALL, 20))
    world = day.world
    assert (world.days.vehicles["plug"] >= 0).any() and world.days.vehicles["stops"].any()
    committed = _features(world, cost_to_go(SMALL, EFFORT).zones)[0, COMMITTED]
    while not world.finished:
        world.step(world.blank_command())
    assert committed == pytest.approx(-world.returns()[0])


def test_the_fit_finds_what_a_feature_will_cost_at_the_end():
    seen = np.zeros((10, 50, 2))
    stock = np.random.default_rng(0).normal(size=50)
    seen[:-1, :, 1], seen[-1, :, 0] = stock, 3 * stock
    assert fit_backwards(seen, 2, 2)[:-1, 1] == pytest.approx(3, rel=0.1)


def test_the_assumed_present_looks_like_the_real_one_and_ends_like_it():
    real, assumed = without_requests(after(SMALL, 20)), after(SMALL, 0, seed=1)
    assumed.world.steps_done = 20
    vehicles = real.world.days.vehicles[0]
    assume_present(assumed.world, real.world.present(), 0, vehicles["target_kwh"])
    without_requests(assumed)
    assert np.array_equal(assumed.orders(), real.orders())
    for _ in range(10):
        real.play(1)
        assumed.play(1)
        ours, theirs = assumed.world.present(), real.world.present()
        assert ours.energy_kwh == pytest.approx(theirs.energy_kwh)
        assert ours.end_x_km == pytest.approx(theirs.end_x_km)


def test_sampled_futures_come_at_the_training_days_rate_and_in_order():
    rides = region_of(SMALL).demand.typical
    drawn = Futures(rides, 150, 60).draw(420, 400, np.random.default_rng(0))
    at_min = drawn["at_min"][:, ABOARD + 1 :]
    made = at_min[at_min < NEVER]
    expected = 150 * ((rides.request_min >= 420) & (rides.request_min < 480)).mean()
    assert len(made) / 400 == pytest.approx(expected, rel=0.05)
    assert made.min() >= 420 and made.max() < 480 and (np.diff(at_min) >= 0).all()


def test_mpc_departs_from_tuned_with_possible_orders_whatever_the_batch():
    batch, alone = (play(MORNING, Mpc(EFFORT), seeds) for seeds in ([7, 8], [8]))
    assert not batch.metrics()["refused_orders"].any()
    assert batch.world.returns()[1] == alone.world.returns()[0]
    assert (
        batch.world.returns() != play(MORNING, tuned_policy(MORNING), [7, 8]).world.returns()
    ).any()


def test_mpc_does_not_react_to_a_change_in_the_future():
    scenario, days = two_futures()
    episodes, policy = Episodes(scenario, 2), Mpc(EFFORT)
    episodes.reset([40, 40], days)
    policy.reset(episodes.briefing(policy))
    alike = []
    while all(alike):
        command = episodes.command_of(policy)
        alike.append(all((ours == theirs).all() for ours, theirs in command))
        episodes.step(command)
    assert len(alike) > FORK_STEP + 1


def test_best_known_replays_for_its_objective_beats_tuned_and_claims_no_bound():
    policy = search.best_known(EFFORT)
    episodes = play(SMALL, policy, [3])
    (plan,) = policy.plans
    assert episodes.world.returns()[0] == plan.objective
    assert plan.objective > play(SMALL, tuned_policy(MORNING), [3]).world.returns()[0]
    assert (plan.bound, plan.optimal, plan.note) == (None, False, "")
    again = search.plan_day(SMALL, episodes.instances[0], 600, EFFORT)
    assert np.array_equal(again.commands["target_kwh"], plan.commands["target_kwh"])


def test_a_search_that_runs_out_of_time_says_so_and_is_no_worse_than_tuned():
    tuned = play(MORNING, tuned_policy(MORNING), [3])
    plan = search.plan_day(MORNING, tuned.instances[0], 1e-9, EFFORT)
    assert "time limit" in plan.note and plan.objective >= tuned.world.returns()[0]


@pytest.mark.parametrize("make", [Mpc, search.best_known])
@pytest.mark.parametrize("fields", [{"fleet.petrol": True}, {"requests.count": 0}])
def test_a_fleet_that_needs_no_charge_gets_no_order(make, fields):
    assert not play(load_scenario(MORNING, fields), make(EFFORT), [0]).metrics()["charges"].any()


def test_a_newly_tuned_rule_makes_cached_plans_stale(tmp_path, monkeypatch):
    shutil.copytree(TUNED_FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(search, "TUNED_FOLDER", tmp_path)
    before, path = search.revision(1), tmp_path / "dial-a-ride-l2.json"
    path.write_text(path.read_text().replace('"margin": ', '"margin": 1'))
    assert search.revision(1) != before
