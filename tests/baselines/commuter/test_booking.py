"""The `booking` rule, the papers' rules with other values, and the shipped `tuned`."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from tests.envs.commuter.town import scenarios, seeds, town
from voltarena.baselines.commuter.booking import Booking
from voltarena.baselines.commuter.drivers import OnArrival, Utility
from voltarena.baselines.commuter.prices import Flat, Occupancy, TimeOfUse
from voltarena.baselines.generic import Team
from voltarena.baselines.tuned import tuned_policy
from voltarena.envs.commuter.state import NO_REQUEST
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.episodes import play
from voltarena.envs.loading import load_scenario
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.policies import make_policy

LOW = {"days": 2, "drivers.start_share": [0.25, 0.25]}


def outcome(scenario, policy, seeds=(0,)):
    return play(scenario, make_policy(policy, scenario), seeds).world


def first_stays(scenario, cheap_hours=(), **changes):
    """Each driver's first stay under `booking`, where energy is free in the cheap hours."""
    instance = Commuter(scenario, 1).generate(0)._replace(**changes)
    instance.wholesale_per_kwh[list(cheap_hours)] = 0
    return play(scenario, Booking(), [0], instances=[instance]).world.arrays.stays[0, :, 0]


def test_a_car_waits_for_the_cheap_hours_of_its_stay():
    (stay,) = first_stays(town(**LOW), cheap_hours=(3, 4, 5))
    assert (stay["plugged_at"], stay["charged_kwh"]) == (3, 30)


def test_cars_share_a_slot_and_neither_queues():
    stays = first_stays(town(2, **LOW), cheap_hours=(3, 4, 5))
    assert sorted(stays["plugged_at"]) == [0, 3]
    assert (stays["plugged_at"] == stays["requested_at"]).all()


@pytest.mark.parametrize("empty", [0, 1])
def test_a_slot_that_serves_one_car_goes_to_the_one_that_would_strand(empty):
    start_kwh = np.where(np.arange(2) == empty, 1.0, 20.0)
    stays = first_stays(town(2, {"power_kw": 2}, days=2), range(7), start_kwh=start_kwh)
    assert stays["charged_kwh"][empty] == 14
    assert stays["outcome"][1 - empty] == NO_REQUEST


@pytest.mark.parametrize("poor", [{"power_kw": 1}, {"fixed_price_per_kwh": 0.7}])
def test_a_car_passes_a_slow_or_dear_station_for_a_better_one_nearby(poor):
    nearby = {"chargers.stations.1.x_km": -24.5, **LOW}
    assert first_stays(town(**nearby))["station"] == 0
    assert first_stays(town(1, poor, **nearby))["station"] == 1


def test_with_too_few_slots_it_strands_nobody_and_beats_the_papers_pair():
    slots = {f"chargers.stations.{n}.slots": count for n, count in enumerate((2, 2, 1))}
    scarce = load_scenario("commuter-paper", {"days": 6, **slots})
    ours, papers = outcome(scarce, "booking"), outcome(scarce, "rule")
    assert ours.metrics()["outside_share"] > 0
    assert ours.metrics()["strandings"] == 0
    assert ours.returns() > 0.85 * papers.returns()


def test_it_plays_the_same_in_a_currency_worth_an_eighth():
    weights = {"time_weight": 1, "urgency_weight": 0.25, "distance_weight": 2}
    money = {f"drivers.kinds.0.{name}": weight for name, weight in weights.items()}
    money |= {"prices.mean_per_kwh": 0.1, "prices.grid_fee_per_kwh": 0.05}
    money |= {"costs.session": 0.5, "costs.stranding": 50, "costs.shortfall_per_kwh": 0.8}
    varied = {"days": 5, "prices.daily_swing": 0.5, "prices.volatility": 0.3}
    euros, eighths = (
        outcome(town(4, **varied, **{k: rate * v for k, v in money.items()}), "booking", range(4))
        for rate in (1, 8)
    )
    assert eighths.returns() == approx(8 * euros.returns())


@settings(max_examples=15)
@given(scenarios, seeds)
def test_in_any_town_every_request_finds_a_free_slot_whatever_the_batch(scenario, seed):
    alone, batch = (outcome(scenario, "booking", each) for each in ([seed], [seed + 1, seed]))
    assert alone.returns()[0] == batch.returns()[1]
    assert not batch.arrays.history["queued"].any()


@pytest.mark.parametrize("name", ["paper", "small", "region", "slow-plugs"])
def test_each_scenario_ships_its_own_tuned_rule_which_beats_the_papers_pair(name):
    scenario, months = load_scenario(f"commuter-{name}"), seeds_of("validation", 1)
    assert not any(member.notes for member in make_policy("tuned", scenario).members)
    tuned = pickle.loads(pickle.dumps(tuned_policy(scenario)))
    assert outcome(scenario, tuned, months).returns() > outcome(scenario, "rule", months).returns()


def test_the_price_rules_follow_their_values():
    def posted(rule):
        history = play(town(2), Team([OnArrival(), rule]), [0]).world.arrays.history
        return history["price_per_kwh"][1:, 0, 0]

    assert posted(Flat(price_level=1.5)) == approx(0.6)
    assert posted(TimeOfUse(price_level=1.25, price_step=2))[5:7] == approx([0.4, 0.6])
    # The home station is empty as hour 0 begins, and has two cars for its slot as hour 1 does.
    assert posted(Occupancy(price_step=2))[:2] == approx([0.3, 0.5])
    assert posted(Occupancy(quiet=0, busy=2))[:2] == approx([0.4, 0.4])


def test_utility_drivers_with_a_shifted_threshold_charge_sooner():
    scenario = town(**{"drivers.start_share": [0.7, 0.7], "drivers.kinds.0.urgency_weight": 2})
    stays = (outcome(scenario, Utility(threshold_shift=s)).arrays.stays for s in (0, 0.2))
    assert [each["charged_kwh"][0, 0, 0] for each in stays] == [0, 12]
