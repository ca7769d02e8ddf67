"""What must hold on any scenario, whatever the agents do."""

import numpy as np
from hypothesis import given
from pytest import approx

from tests.envs.carsharing.street import any_command, scenarios, seeds
from voltarena.baselines.generic import RandomPolicy
from voltarena.envs.carsharing.instance import STEPS
from voltarena.envs.carsharing.metrics import energy_kwh
from voltarena.envs.carsharing.state import RELOCATE, RENT, VACANT
from voltarena.envs.episodes import Episodes


@given(scenarios, seeds)
def test_energy_money_parking_and_requests_all_add_up(scenario, seed):
    episodes, rng = Episodes(scenario, 4), np.random.default_rng(seed)
    episodes.reset(range(seed, seed + 4))
    world = episodes.world
    system, fleet, ledger = world.system, world.simulation.fleet, world.simulation.ledger
    while not world.finished:
        episodes.step(any_command(world, rng))
        assert fleet.level.min() >= 0 and fleet.level.max() <= system.full
        assert ((fleet.spare_level >= VACANT) & (fleet.spare_level <= system.full)).all()
        for station, activity in zip(fleet.station, fleet.activity, strict=True):
            parked = np.bincount(station[activity < RENT], minlength=len(system.parking))
            assert (parked <= system.parking).all()
    assert fleet.ready.max() <= scenario.steps

    found, accounts, costs = world.metrics(), world.accounts(), scenario.costs
    kwh, level_kwh = energy_kwh(world.simulation), system.terms.kwh_per_level
    bought = kwh["vehicle_bought"] + kwh["spare_bought"]
    sold = kwh["vehicle_sold"] + kwh["spare_sold"]
    rented, moved = (ledger.log[..., kind].sum(axis=1) for kind in (RENT, RELOCATE))
    drained_kwh = sold.sum(axis=1) + (rented + moved) * level_kwh
    missing = (system.full - fleet.level).sum(axis=1)
    missing += ((system.full - fleet.spare_level) * (fleet.spare_level != VACANT)).sum(axis=1)
    assert missing * level_kwh == approx(drained_kwh - bought.sum(axis=1))

    assert (found["requests"] == scenario.trips.per_day).all()
    assert (
        rented == (ledger.served * world.simulation.demand.requests[..., STEPS]).sum(axis=1)
    ).all()
    profit = (
        scenario.step_min * (scenario.fare_per_min * rented - costs.relocation_per_min * moved)
        + ((sold - bought) * world.simulation.price_per_kwh).sum(axis=1)
        - costs.swap * found["swaps"]
        - costs.spare_battery * found["spare_batteries"]
        - costs.upgrade * found["upgraded_stations"]
        - costs.wear_per_kwh * drained_kwh
        - costs.vehicle * scenario.fleet.vehicles
        - costs.refill_per_kwh * missing * level_kwh
        - costs.overflow_fine * found["overflow_steps"]
    )
    assert world.returns() == approx(profit, abs=1e-9)
    assert sum(accounts.values()) == approx(profit, abs=1e-9)
    earned = sum(role.earnings().sum(axis=1) for role in episodes.roles.values())
    assert earned == approx(profit, abs=1e-9)


@given(scenarios, seeds)
def test_observations_stay_in_range_and_recommend_one_allowed_action(scenario, seed):
    episodes, policy = Episodes(scenario, 2), RandomPolicy()
    episodes.reset([seed, seed + 1])
    policy.reset(episodes.briefing(policy))
    while not episodes.world.finished:
        for name, role in episodes.roles.items():
            observation, mask = episodes.observe(name)
            assert np.abs(observation).max() <= 1
            assert np.isfinite(role.credit()).all()
            drafted = observation[..., len(role.features) :: len(role.action_features)]
            assert ((drafted * mask).sum(axis=2)[mask[..., 1:].any(axis=2)] == 1).all()
        assert np.abs(episodes.world.state()).max() <= 1
        episodes.step(episodes.command_of(policy))
    # With one vehicle nothing is contested, so an allowed action is never refused.
    if scenario.fleet.vehicles == 1:
        assert not episodes.metrics()["refused_commands"].any()
