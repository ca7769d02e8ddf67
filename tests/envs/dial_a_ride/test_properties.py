"""What must hold on any scenario, whatever the agents do."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from voltarena.baselines.generic import RandomPolicy
from voltarena.envs.dial_a_ride.state import CHARGING, NO_PLUG, REJECTED
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario

seeds = st.integers(0, 10**6)
scenarios = st.fixed_dictionaries(
    {
        "control": st.sampled_from(["vehicles", "operator"]),
        "open_hour": st.sampled_from([0, 6.5, 17.3]),
        "close_hour": st.sampled_from([19, 24]),
        "step_min": st.sampled_from([7, 10, 45, 1440]),
        "detour_factor": st.sampled_from([1, 1.4]),
        "fleet.vehicles": st.integers(1, 8),
        "fleet.seats": st.integers(1, 8),
        "fleet.battery_kwh": st.sampled_from([12, 35.8, 90]),
        "fleet.reserve_level": st.sampled_from([0, 0.1, 0.3]),
        "fleet.max_level": st.sampled_from([0.8, 1]),
        "fleet.start_level": st.sampled_from([None, 0.3, 0.6]),
        "fleet.taper_level": st.sampled_from([None, 0, 0.5]),
        "requests.count": st.sampled_from([0, 40, 200]),
        "chargers.plugs": st.sampled_from([0, 30]),
        "fast_chargers.count": st.integers(1, 3),
        "other_evs.occupancy": st.sampled_from([0, 0.5]),
        "prices.hourly": st.sampled_from([None, [(hour % 7 - 2) / 10 for hour in range(24)]]),
        "dispatch.depot": st.sampled_from(["nearest", "own"]),
        "actions.stations": st.integers(1, 5),
    }
).map(lambda fields: load_scenario("dial-a-ride-small", fields))


def any_command(world, rng):
    command = world.blank_command()
    shape = command.plug.shape
    plugs = rng.integers(len(world.network.station), size=shape)
    command.plug[:] = np.where(rng.random(shape) < 0.3, plugs, NO_PLUG)
    command.target_kwh[:] = rng.uniform(0, world.rules.max_kwh, shape)
    return command


@given(scenarios, seeds)
def test_energy_money_seats_plugs_and_requests_all_add_up(scenario, seed):
    episodes, rng = Episodes(scenario, 2), np.random.default_rng(seed)
    episodes.reset([seed, seed + 1])
    world, (role,) = episodes.world, episodes.roles.values()
    rules, vehicles, ledgers = world.rules, world.days.vehicles, world.days.ledgers
    while not world.finished:
        episodes.step(any_command(world, rng))
        used_kwh = rules.kwh_per_min * (ledgers["service_min"] + ledgers["access_min"])
        energy_kwh = vehicles["energy_kwh"]
        assert np.allclose(energy_kwh, rules.start_kwh + ledgers["charged_kwh"] - used_kwh)
        assert energy_kwh.min() >= 0 and energy_kwh.max() <= rules.max_kwh
        assert (vehicles["end_kwh"][vehicles["stops"] > 0] >= rules.reserve_kwh - 1e-5).all()
        assert vehicles["aboard"].min() >= 0 and vehicles["aboard"].max() <= rules.seats
        for fleet in vehicles:
            charging = fleet[fleet["activity"] == CHARGING]
            assert len(set(charging["plug"])) == len(charging) and not charging["aboard"].any()

    found = world.metrics()
    assert (found["served"] + found["rejected"] == scenario.requests.count).all()
    assert not vehicles["stops"].any() and (vehicles["plug"] == NO_PLUG).all()
    assert (energy_kwh + ledgers["overnight_kwh"] >= rules.start_kwh - 1e-9).all()
    for index, instance in enumerate(episodes.instances):
        served = world.days.rides["vehicle"][index] != REJECTED
        rides = world.days.rides[index][served]
        direct_km = np.linalg.norm(instance.dropoff_km - instance.pickup_km, axis=1)[served]
        aboard_min = rides["dropoff_min"] - rides["pickup_min"]
        assert (rides["pickup_min"] >= instance.request_min[served]).all()
        assert (aboard_min >= direct_km * rules.min_per_km - 1e-9).all()
        delay_min = (
            rides["dropoff_min"] - instance.request_min[served] - direct_km * rules.min_per_km
        )
        cost_eur = (
            found["energy_cost_eur"][index]
            + 0.2485 * 60 * found["charging_idle_hours"][index]
            + 0.10 * delay_min.sum()
            + 20 * (~served).sum()
        )
        assert world.returns()[index] == approx(-cost_eur)
    assert sum(world.accounts().values()) == approx(world.returns())
    assert role.earnings().sum(axis=1) == approx(world.returns())


@given(scenarios, seeds)
def test_every_allowed_action_is_obeyed_and_encodes_back_to_itself(scenario, seed):
    episodes, policy = Episodes(scenario, 2), RandomPolicy()
    episodes.reset([seed, seed + 1])
    policy.reset(episodes.briefing(policy))
    world, ((name, role),) = episodes.world, episodes.roles.items()
    while not world.finished:
        command, again = episodes.command_of(policy), world.blank_command()
        episodes.decode(name, role.encode(command), again)
        assert (again.plug == command.plug).all() and (again.target_kwh == command.target_kwh).all()
        episodes.step(command)
        assert np.abs(episodes.observe(name).observation).max() <= 1
        assert np.isfinite(role.credit()).all()
    found = episodes.metrics()
    assert not found["refused_orders"].any() and not found["masked_actions"].any()
