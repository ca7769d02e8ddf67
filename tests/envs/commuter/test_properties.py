"""What must hold on any scenario, whatever the agents do."""

import numpy as np
from hypothesis import given
from pytest import approx

from tests.envs.commuter.town import random_command, scenarios, seeds, started
from voltarena.envs.commuter.state import NO_REQUEST, PLUGGED, QUEUED


def played(scenario, seed):
    episodes, rng = started(scenario, [seed, seed + 1]), np.random.default_rng(seed)
    decision_rate = rng.choice([0.05, 0.3, 1])
    yield episodes
    while not episodes.world.finished:
        episodes.step(random_command(episodes.world, rng, decision_rate))
        yield episodes


@given(scenarios, seeds)
def test_charge_slots_and_money_are_right_at_every_hour(scenario, seed):
    for episodes in played(scenario, seed):
        world = episodes.world
        cars, stations = world.arrays.cars, world.arrays.stations
        assert ((cars["energy_kwh"] >= 0) & (cars["energy_kwh"] <= cars["battery_kwh"])).all()
        at = cars["station"][..., None] == np.arange(stations.shape[1])
        for status, field in ((PLUGGED, "plugged"), (QUEUED, "queued")):
            there = at & (cars["status"] == status)[..., None]
            assert np.array_equal(there.sum(axis=1), stations[field])
        earned = sum(role.earnings().sum(axis=1) for role in world.roles.values())
        assert earned == approx(world.returns())
        for role in episodes.roles:
            assert np.abs(episodes.observe(role).observation).max() <= 1
    assert sum(world.accounts().values()) == approx(world.returns())
    history = world.arrays.history
    for index, station in enumerate(scenario.chargers.stations):
        assert history["plugged"][..., index].max() <= station.slots
        assert history["load_kw"][..., index].max() <= (station.site_limit_kw or np.inf)


@given(scenarios, seeds)
def test_every_kwh_and_every_request_is_accounted_for(scenario, seed):
    *_, episodes = played(scenario, seed)
    state = episodes.world.arrays
    cars, stations, stays = state.cars, state.stations, state.stays
    history, ledger = state.history, state.ledger
    bought_kwh = cars["bought_kwh"].sum(axis=1)
    gained_kwh = (cars["energy_kwh"] - cars["start_kwh"]).sum(axis=1)
    driven_kwh = stays["trip_kwh"].sum(axis=(1, 2))
    assert np.array_equal(bought_kwh + ledger["rescued_kwh"], gained_kwh + driven_kwh)
    assert np.array_equal(bought_kwh, history["load_kw"].sum(axis=(0, 2)))
    assert np.array_equal(cars["bought_kwh"], stays["charged_kwh"].sum(axis=2))
    assert cars["paid"].sum(axis=1) == approx(stations["revenue"].sum(axis=1))

    made = stays[stays["outcome"] != NO_REQUEST]
    assert (made["plugged_at"] - made["requested_at"]).sum() == history["queued"].sum()
    assert (made["unplugged_at"] - made["plugged_at"]).sum() == history["plugged"].sum()
    assert (made["unplugged_at"] <= made["leaves_at"]).all()
    assert all(np.isfinite(values).all() for values in episodes.metrics().values())


@given(scenarios, seeds)
def test_nobody_is_served_before_a_car_that_asked_earlier_and_still_waits(scenario, seed):
    *_, episodes = played(scenario, seed)
    stays = episodes.world.arrays.stays[0]
    asked, served = stays[stays["outcome"] != NO_REQUEST][:, None], stays[stays["charged_kwh"] > 0]
    ahead = (asked["station"] == served["station"]) & (
        asked["requested_at"] < served["requested_at"]
    )
    assert not (ahead & (asked["plugged_at"] > served["plugged_at"])).any()
