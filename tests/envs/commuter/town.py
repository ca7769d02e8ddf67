"""Commuter scenarios for tests: one small enough to follow on paper, and random ones."""

from hypothesis import strategies as st

from tests.networks.feeders import saved, street
from voltarena.envs.commuter.state import QUEUE
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario


def town(drivers=1, station=(), **fields):
    """One day. Cars of 40 kWh start half full, leave at 07:00 and 17:00, and use 5 kWh a trip.

    A slot of 10 kW stands at home and at the office. Energy costs 0.15 and sells for 0.40.
    An hour costs a driver 1, a session 0.50, and urgency nothing.
    """
    slot = {"slots": 1, "power_kw": 10}
    settings = {
        "world": "commuter",
        "days": 1,
        "energy_step_kwh": 1,
        "homes": [{"name": "home", "x_km": -25, "drivers": drivers}],
        "workplaces": [{"name": "office"}],
        "drivers": {
            "battery_kwh": [40, 40],
            "start_share": [0.5, 0.5],
            "threshold_share": [0.6, 0.6],
            "weight_spread": 0,
            "kinds": [{"name": "plain", "time_weight": 1, "urgency_weight": 0}],
        },
        "commute": {"road_factor": 1, "errands_km": [0, 0], "leave_hours": [17, 17]},
        "chargers": {
            "stations": [
                {"name": "home", "x_km": -25, **slot, **dict(station)},
                {"name": "office", **slot},
            ]
        },
        "prices": {"mean_per_kwh": 0.1, "daily_swing": 0, "volatility": 0},
    }
    return load_scenario(settings, fields)


def started(scenario, seeds=(0,)):
    episodes = Episodes(scenario, len(seeds))
    episodes.reset(seeds)
    return episodes


def run(world, decisions=(), until=None):
    """Step to an hour, or to the end. `decisions` maps hours to what the drivers decide."""
    while world.steps_done < (world.horizon if until is None else until):
        command = world.blank_command()
        command.decision[:] = dict(decisions).get(world.steps_done, 0)
        world.step(command)
    return world


def random_command(world, rng, decision_rate=0.2):
    """A random valid command that ignores the masks."""
    command = world.blank_command()
    shape = command.decision.shape
    command.decision[:] = rng.integers(QUEUE + 1, size=shape) * (rng.random(shape) < decision_rate)
    command.option[:] = rng.integers(world.scenario.chargers.options, size=shape)
    prices = command.price_per_kwh
    prices[:] = rng.uniform(*world.scenario.tariff.range_per_kwh, prices.shape)
    return command


def _station(name, x_km):
    return st.fixed_dictionaries(
        {
            "name": st.just(name),
            "x_km": st.just(x_km),
            "slots": st.integers(1, 3),
            "power_kw": st.sampled_from([2.3, 11, 50]),
            "site_limit_kw": st.sampled_from([None, 7, 60]),
            "owner": st.sampled_from(["north", "south"]),
            "fixed_price_per_kwh": st.sampled_from([None, None, None, 0.5]),
        }
    )


seeds = st.integers(0, 10**6)
scenarios = st.fixed_dictionaries(
    {
        "days": st.integers(1, 3),
        "homes.0.drivers": st.integers(1, 6),
        "energy_step_kwh": st.sampled_from([0.5, 1, 2]),
        "chargers.stations": st.tuples(
            _station("home", -18), _station("office", 0), _station("corner", -1.5)
        ),
        "chargers.options": st.integers(1, 4),
        "drivers.battery_kwh": st.sampled_from([(12, 16), (30, 50)]),
        "drivers.start_share": st.sampled_from([(0, 0.2), (0.3, 0.7), (1, 1)]),
        "commute.arrive_hours": st.sampled_from([(8, 8), (2, 10)]),
        "commute.leave_hours": st.sampled_from([(16, 19), (11, 22)]),
        "prices.daily_swing": st.sampled_from([0.45, 2]),  # at 2, night prices are negative
        "costs.stranding": st.sampled_from([0, 50]),
        "costs.session": st.sampled_from([0, 0.5]),
        "tariff.range_per_kwh": st.sampled_from([(0.2, 0.8), (0.4, 0.4), (0, 0.5)]),
    }
).map(lambda fields: load_scenario("commuter-small", fields))


def on_street(folder, drivers=2, mode="enforced", **fields):
    """`town` with two slots at home, at the end of `feeders.street`, which has room for one.

    With 10 kW there the voltage is 0.919 pu, and with 20 kW it is 0.837 pu.
    """
    grid = {"file": str(saved(street(), folder)), "mode": mode, "voltage_price": 100}
    grid |= {"load_profile": [1] * 24, "load_variation": 0}
    fields = {"grid": grid, "chargers.stations.1.bus": 0, **fields}
    return town(drivers, {"slots": 2, "bus": 2}, **fields)
