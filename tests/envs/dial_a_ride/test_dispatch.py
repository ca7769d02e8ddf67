import math
from itertools import accumulate, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.envs.dial_a_ride.road import day, play_orders, road, started
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario


def rides_of(scenario, *rides):
    episodes = started(scenario, day(*rides))
    play_orders(episodes)
    return episodes.world.days.rides[0]


def test_rides_along_one_road_are_pooled():
    rides = rides_of(road(), (0, 5, 30, 1), (1, 10, 20, 1))
    assert rides["pickup_min"] == pytest.approx([5, 10])
    assert rides["dropoff_min"] == pytest.approx([30, 20])


def test_a_party_waits_for_seats_and_one_larger_than_the_vehicle_is_rejected():
    rides = rides_of(road(), (0, 5, 30, 5), (1, 10, 20, 4), (2, 10, 20, 9))
    assert rides["pickup_min"][1] == pytest.approx(50)
    assert rides["vehicle"].tolist() == [0, 0, -1]


@pytest.mark.parametrize(("km", "vehicle"), [(70, 0), (70.1, -1)])
def test_a_tour_must_leave_the_reserve_and_the_drive_to_the_depot(km, vehicle):
    assert rides_of(road(), (0, 0, km, 1))["vehicle"][0] == vehicle


@pytest.mark.parametrize(("depot", "vehicle"), [("nearest", 0), ("own", -1)])
def test_the_depot_is_the_nearest_or_the_vehicles_own(depot, vehicle):
    scenario = road(depots=(0, 100), dispatch__depot=depot)
    assert rides_of(scenario, (0, 0, 100, 1))["vehicle"][0] == vehicle


@pytest.mark.parametrize(("lookahead", "vehicle"), [(0, 0), (0.025, 1)])
def test_the_lookahead_spares_a_vehicle_with_a_long_tour(lookahead, vehicle):
    scenario = road(depots=(0, -25), fleet__battery_kwh=400, dispatch__lookahead=lookahead)
    # Joining the first tour makes it 20 minutes longer, and it is 100 minutes long already.
    assert rides_of(scenario, (0, 5, 100, 1), (1, 5, -5, 1))["vehicle"].tolist() == [0, vehicle]


def by_brute_force(world, instance):
    """Each request's vehicle and drop-off time, from costing every possible tour in full."""
    rules, scenario = world.rules, world.scenario
    depots = world.network.depot_km.tolist()
    fleet = range(scenario.fleet.vehicles)
    # A tour is a list of (position, request, boarding); it starts at `origin` at `since`.
    tours, origin = [[] for _ in fleet], [depots[v % len(depots)] for v in fleet]
    since, aboard, driven = [0.0 for _ in fleet], [0 for _ in fleet], [0.0 for _ in fleet]
    dropoffs, vehicles = {}, []

    def times(v, tour):
        legs = pairwise([origin[v], *(stop[0] for stop in tour)])
        return list(
            accumulate((rules.min_per_km * math.dist(*leg) for leg in legs), initial=since[v])
        )

    def cost(v, tour, now):
        at = times(v, tour)
        left = at[-1] - now
        journeys = sum(
            -boarding * (minute - instance.request_min[request])
            for (_, request, boarding), minute in zip(tour, at[1:], strict=True)
            if boarding < 0
        )
        weight = rules.operator_weight
        return weight * left + (1 - weight) * (rules.lookahead * left**2 + journeys)

    def allowed(v, tour):
        allowed_depots = [depots[v % len(depots)]] if rules.own_depot else depots
        to_depot_min = rules.min_per_km * min(
            math.dist(tour[-1][0], home) for home in allowed_depots
        )
        used_kwh = rules.kwh_per_min * (driven[v] + times(v, tour)[-1] - since[v] + to_depot_min)
        return (
            used_kwh <= rules.start_kwh - rules.reserve_kwh
            and max(accumulate((stop[2] for stop in tour), initial=aboard[v])) <= rules.seats
            and len(tour) <= scenario.dispatch.max_stops
        )

    def run_until(now):
        for v in fleet:
            while tours[v] and (minute := times(v, tours[v])[1]) <= now:
                origin[v], request, boarding = tours[v].pop(0)
                driven[v], since[v] = driven[v] + minute - since[v], minute
                aboard[v] += boarding
                dropoffs[request] = minute
            if not tours[v]:
                since[v] = now

    for request, now in enumerate(instance.request_min):
        run_until(now)
        party = instance.passengers[request]
        on = (instance.pickup_km[request].tolist(), request, party)
        off = (instance.dropoff_km[request].tolist(), request, -party)
        insertions = [
            (round(cost(v, new, now) - cost(v, old, now), 8), v, new)
            for v, old in enumerate(tours)
            for i in range(min(len(old), 1), len(old) + 1)
            for j in range(i, len(old) + 1)
            if allowed(v, new := [*old[:i], on, *old[i:j], off, *old[j:]])
        ]
        _, v, new = min(insertions, default=(0, -1, None))
        vehicles.append(v)
        if insertions:
            tours[v] = new
    run_until(math.inf)
    return vehicles, [dropoffs.get(request, 0) for request in range(len(vehicles))]


@given(
    seed=st.integers(0, 10**6),
    vehicles=st.integers(1, 6),
    seats=st.integers(2, 8),
    battery_kwh=st.sampled_from([30, 60, 300]),
    dispatch=st.fixed_dictionaries(
        {
            "operator_weight": st.sampled_from([0, 0.5, 0.9]),
            "lookahead": st.sampled_from([0, 0.025, 0.5]),
            "depot": st.sampled_from(["nearest", "own"]),
            "max_stops": st.sampled_from([3, 6, 12]),
        }
    ),
)
def test_the_dispatcher_agrees_with_brute_force(seed, vehicles, seats, battery_kwh, dispatch):
    fleet = {"vehicles": vehicles, "seats": seats, "battery_kwh": battery_kwh}
    scenario = load_scenario(
        "dial-a-ride-small", close_hour=9, fleet=fleet, dispatch=dispatch, requests={"count": 30}
    )
    episodes = Episodes(scenario, 1)
    parties = np.random.default_rng(seed).integers(1, 4, 30)
    instance = episodes.world.generate(seed)._replace(passengers=parties)
    episodes.reset([seed], [instance])
    play_orders(episodes)
    chosen, dropoff_min = by_brute_force(episodes.world, instance)
    assert episodes.world.days.rides["vehicle"][0].tolist() == chosen
    assert episodes.world.days.rides["dropoff_min"][0] == pytest.approx(dropoff_min)
