"""A straight road that can be worked out on paper.

The depot is at km 0 and service runs from minute 0 to 120. A km takes a minute and 0.2 kWh. The
battery holds 40 kWh, of which 4 are the reserve and 32 the maximum. A kWh costs 0.5 EUR.
"""

import numpy as np

from voltarena.envs.dial_a_ride.instance import Instance
from voltarena.envs.dial_a_ride.parts.region import LUXEMBOURG
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario


def at_km(km, **more):
    latitude, longitude = LUXEMBOURG.to_lat_lon([km, 0]).tolist()
    return {"latitude": latitude, "longitude": longitude, **more}


def road(plugs=((0, 60),), depots=(0,), **fields):
    """`plugs` are (km, kW), and there is a vehicle at each of `depots`."""
    return load_scenario(
        "dial-a-ride-small",
        {
            "open_hour": 0,
            "close_hour": 2,
            "fleet": {
                "vehicles": len(depots),
                "depots": [at_km(km) for km in depots],
                "speed_kmh": 60,
                "kwh_per_km": 0.2,
                "battery_kwh": 40,
            },
            "chargers.plugs": 0,
            "fast_chargers.layout": [at_km(km, power_kw=kw) for km, kw in plugs],
            "prices.eur_per_kwh": 0.5,
            **{name.replace("__", "."): value for name, value in fields.items()},
        },
    )


def day(*rides, prices=0.5, visits=()):
    """`rides` are (minute, from km, to km, passengers), and `visits` (minute, plug, stay)."""
    minute, start, end, party = np.array(rides, float).reshape(-1, 4).T
    visit_min, plug, stay_min = np.array(visits, float).reshape(-1, 3).T
    on_road = np.array([1.0, 0.0])
    return Instance(
        minute,
        np.outer(start, on_road),
        np.outer(end, on_road),
        party.astype(int),
        np.broadcast_to(prices, 96),
        visit_min,
        plug.astype(int),
        stay_min,
    )


def started(scenario, instance=None):
    episodes = Episodes(scenario, 1)
    episodes.reset([0], [day() if instance is None else instance])
    return episodes


def play_orders(episodes, orders=None, steps=None):
    """Play on; `orders[step][vehicle]` is (plug, target kWh). Returns the episode's metrics."""
    world = episodes.world
    while world.steps_done < (world.horizon if steps is None else steps):
        command = world.blank_command()
        for vehicle, (plug, target_kwh) in (orders or {}).get(world.steps_done, {}).items():
            command.plug[0, vehicle], command.target_kwh[0, vehicle] = plug, target_kwh
        episodes.step(command)
    return {name: values[0] for name, values in world.metrics().items()}
