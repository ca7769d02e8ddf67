import numpy as np
import pytest
from pytest import approx

from tests.envs.carsharing.street import day, street
from voltarena.baselines.carsharing import BASELINES
from voltarena.baselines.carsharing.greedy import Greedy, Thresholds, _drive_fleet
from voltarena.envs.carsharing.instance import TIME
from voltarena.envs.carsharing.parts.simulation import Simulation
from voltarena.envs.carsharing.state import CHARGE, RELOCATE, RENT, SELL, SWAP, blank_command
from voltarena.envs.episodes import Episodes, play, read_only
from voltarena.envs.loading import load_scenario
from voltarena.evaluation.policies import make_policy

SMALL = load_scenario("carsharing-small")


def greedy_orders(places, requests=(), steps=8, spare_level=-1):
    """For vehicles at `places`, which are (station, level), at the day's first step."""
    system = street(len(places), parking=(3, 3, 3))
    simulation = Simulation(system, [day(len(places), requests, [1] * steps)], 4)
    simulation.step(command := blank_command(system, 1))
    simulation.fleet.station[0], simulation.fleet.level[0] = np.array(places).T
    simulation.fleet.spare_level[0, 0] = spare_level
    _drive_fleet(system, Thresholds(), read_only(simulation.present()), command)
    return list(zip(command.activity[0].tolist(), command.target[0].tolist(), strict=True))


def test_greedy_gives_the_longest_request_to_the_emptiest_vehicle_that_can_make_it():
    orders = greedy_orders([(0, 3), (0, 2), (0, 1)], [(0, 0, 1), (0, 0, 2)], steps=2)
    assert orders[1:] == [(RENT, 0), (RENT, 1)]


def test_greedy_swaps_an_empty_vehicle_if_it_can_and_charges_the_other():
    orders = greedy_orders([(0, 0), (0, 0)], spare_level=3)
    assert sorted(orders) == [(CHARGE, 0), (SWAP, 0)]


def test_greedy_moves_a_surplus_vehicle_to_a_shortage():
    assert greedy_orders([(0, 3)] * 3, [(2, 1, 0)]).count((RELOCATE, 1)) == 1


def test_greedy_sells_what_the_day_no_longer_needs():
    assert greedy_orders([(0, 3)], steps=2) == [(SELL, 0)]


def test_greedy_stocks_its_swap_stations_even_where_trading_does_not_pay():
    stocking = Greedy(Thresholds(swap_station_share=0.4, swap_spares=2))
    assert play(SMALL, stocking, [0]).metrics()["spare_batteries"] == 4
    assert play(SMALL, Greedy(), [0]).metrics()["spare_batteries"] == 0


def test_greedy_takes_parameters_over_the_defaults_of_its_charging_speed():
    assert Greedy().values_in(SMALL)["low_charge"] == 0.8
    assert Greedy().values_in(load_scenario(SMALL, {"fleet.charging": "fast"}))["low_charge"] == 0.2
    stocking = Greedy(swap_station_share=0.4, swap_spares=2)
    assert stocking.values_in(SMALL)["low_charge"] == 0.8
    assert play(SMALL, stocking, [0]).metrics()["spare_batteries"] == 4


def test_planning_beats_the_rule_and_hindsight_earns_its_objective():
    policies = {name: BASELINES.make(name) for name in ("greedy", "draft", "mpc", "optimum")}
    played = {name: play(SMALL, policy, range(100, 104)) for name, policy in policies.items()}
    greedy, draft, mpc, optimum = (each.world.returns() for each in played.values())
    assert greedy.mean() < draft.mean() < mpc.mean() < optimum.mean()
    assert optimum == approx([plan.objective for plan in policies["optimum"].plans])
    assert not any(each.metrics()["refused_commands"].any() for each in played.values())


def test_following_the_hints_trades_energy_when_demand_is_thin():
    scenario = load_scenario(SMALL, {"trips.per_day": 2})
    draft, mpc = (play(scenario, BASELINES.make(name), [100]) for name in ("draft", "mpc"))
    assert draft.world.returns() > 0.8 * mpc.world.returns()


@pytest.mark.parametrize("name", ["dispatch", "draft", "mpc"])
def test_a_policy_ignores_the_rest_of_its_batch(name):
    batch, alone = (play(SMALL, BASELINES.make(name), seeds) for seeds in ([7, 8], [8]))
    assert batch.world.returns()[1] == alone.world.returns()[0]


def everything_observed(name, instance):
    """For each step: all observations, the state, and the policy's command."""
    episodes, policy, steps = Episodes(SMALL, 1), make_policy(name, SMALL), []
    episodes.reset([40], [instance])
    policy.reset(episodes.briefing(policy))
    while not episodes.world.finished:
        command = episodes.command_of(policy)
        parts = [part for role in episodes.roles for part in episodes.observe(role)]
        steps.append(np.concatenate([*parts, episodes.world.state(), *command], axis=None))
        episodes.step(command)
    return np.array(steps)


@pytest.mark.parametrize("name", ["random", "greedy", "dispatch", "draft", "mpc", "pretrained"])
def test_nothing_online_is_moved_by_bookings_beyond_the_lookahead(name):
    today = Episodes(SMALL, 1).world.generate(40)
    cancelled = today._replace(requests=today.requests[today.requests[:, TIME] < 12])
    differs = (everything_observed(name, today) != everything_observed(name, cancelled)).any(axis=1)
    # Instant 12 comes into view at instant 8, which is step 9 after the set-up.
    assert differs.argmax() == 9
