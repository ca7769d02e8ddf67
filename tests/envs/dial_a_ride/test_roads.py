import math
from itertools import accumulate, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.envs.dial_a_ride.road import play_orders
from tests.networks.towns import fastest, write_town
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario
from voltarena.evaluation.policies import make_policy
from voltarena.networks.roads import road_map


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    return [write_town(tmp_path_factory.mktemp("town"), seed, side=9) for seed in range(3)]


class BruteForce:
    """Costs every possible tour in full. A tour is a list of (node, request, boarding)."""

    def __init__(self, world, instance):
        self.rules, self.scenario, self.instance = world.rules, world.scenario, instance
        self.roads = road_map(world.scenario.roads)
        self.minutes, self.km = fastest(self.roads)
        speeds = world.scenario.roads.hourly_speed or [1] * 24
        # Minutes of the day, and the minutes at the roads' own speeds that have passed by then.
        self.clocks = 60.0 * np.arange(49), 60.0 * np.cumsum([0, *speeds, *speeds])
        self.asked = np.interp(instance.request_min, *self.clocks)
        wait_min = world.scenario.requests.max_wait_min or 1000
        self.latest = np.interp(instance.request_min + wait_min, *self.clocks)
        self.depots = world.network.streets.depot_node
        self.fleet = range(world.scenario.fleet.vehicles)
        self.tours = [[] for _ in self.fleet]
        self.origin = [self.depots[v % len(self.depots)] for v in self.fleet]
        self.since, self.aboard, self.driven_km = np.zeros((3, len(self.fleet)))
        self.dropoff_min = np.zeros(len(self.asked))

    def sums(self, table, v, tour, start=0):
        legs = pairwise([self.origin[v], *(stop[0] for stop in tour)])
        return list(accumulate((table[leg] for leg in legs), initial=start))

    def cost(self, v, tour, now):
        at, weight = self.sums(self.minutes, v, tour, self.since[v]), self.rules.operator_weight
        stops = zip(tour, at[1:], strict=True)
        journeys = sum(max(-party, 0) * (minute - self.asked[r]) for (_, r, party), minute in stops)
        left = at[-1] - now
        return weight * left + (1 - weight) * (self.rules.lookahead * left**2 + journeys)

    def allowed(self, v, tour):
        rules, at = self.rules, self.sums(self.minutes, v, tour, self.since[v])
        depots = self.depots[[v % len(self.depots)]] if rules.own_depot else self.depots
        km = max(self.sums(self.km, v, each)[-1] for each in (tour, self.tours[v]))
        km += self.driven_km[v] + self.km[tour[-1][0], depots].min()
        stops = zip(tour, at[1:], strict=True)
        return (
            km * self.scenario.fleet.kwh_per_km <= rules.start_kwh - rules.reserve_kwh
            and max(accumulate((stop[2] for stop in tour), initial=self.aboard[v])) <= rules.seats
            and len(tour) <= self.scenario.dispatch.max_stops
            and all(minute <= self.latest[r] + 1e-9 for (_, r, party), minute in stops if party > 0)
        )

    def run_until(self, now):
        for v, tour in enumerate(self.tours):
            while tour and (at := self.sums(self.minutes, v, tour, self.since[v])[1]) <= now:
                self.driven_km[v] += self.km[self.origin[v], tour[0][0]]
                (self.origin[v], request, boarding), self.since[v] = tour.pop(0), at
                self.aboard[v] += boarding
                self.dropoff_min[request] = np.interp(at, *self.clocks[::-1])
            if not tour:
                self.since[v] = now

    def cheapest(self, request):
        """For each vehicle that can take it, the least added cost and the tour."""
        self.run_until(now := self.asked[request])
        ends = self.instance.pickup_km[request], self.instance.dropoff_km[request]
        party, (start, end) = self.instance.passengers[request], self.roads.nearest(ends)
        on, off, found = (start, request, party), (end, request, -party), {}
        for v, old in enumerate(self.tours):
            for i in range(min(len(old), 1), len(old) + 1):
                for j in range(i, len(old) + 1):
                    if self.allowed(v, new := [*old[:i], on, *old[i:j], off, *old[j:]]):
                        cost = self.cost(v, new, now) - self.cost(v, old, now)
                        if cost < found.get(v, [math.inf])[0] - 1e-7:
                            found[v] = cost, new
        return found


@given(
    seed=st.integers(0, 10**6),
    fleet=st.fixed_dictionaries(
        {
            "vehicles": st.integers(1, 6),
            "seats": st.integers(2, 8),
            "battery_kwh": st.sampled_from([25, 40, 300]),
        }
    ),
    dispatch=st.fixed_dictionaries(
        {
            "operator_weight": st.sampled_from([0, 0.5, 0.9]),
            "lookahead": st.sampled_from([0, 0.025, 0.5]),
            "depot": st.sampled_from(["nearest", "own"]),
            "max_stops": st.sampled_from([3, 6, 12]),
        }
    ),
    max_wait_min=st.sampled_from([None, 12, 30]),
    hourly_speed=st.sampled_from([None, [0.5, 1.2, 0.8] * 8]),
)
def test_the_dispatcher_agrees_with_brute_force_on_one_way_streets(
    towns, seed, fleet, dispatch, max_wait_min, hourly_speed
):
    scenario = load_scenario(
        "dial-a-ride-small",
        close_hour=9,
        fleet=fleet,
        dispatch=dispatch,
        requests={"count": 30, "max_wait_min": max_wait_min},
        roads={"file": towns[seed % 3], "hourly_speed": hourly_speed},
    )
    episodes = Episodes(scenario, 1)
    parties = np.random.default_rng(seed).integers(1, 4, 30)
    instance = episodes.world.generate(seed)._replace(passengers=parties)
    episodes.reset([seed], [instance])
    metrics, rides = play_orders(episodes), episodes.world.days.rides[0]
    brute = BruteForce(episodes.world, instance)
    for request, chosen in enumerate(rides["vehicle"]):
        found = brute.cheapest(request)
        assert chosen in (found or [-1])
        if found:  # vehicles at one node tie
            assert found[chosen][0] == pytest.approx(min(cost for cost, _ in found.values()))
            brute.tours[chosen] = found[chosen][1]
    brute.run_until(math.inf)
    assert rides["dropoff_min"] == pytest.approx(brute.dropoff_min)
    used_kwh = episodes.world.rules.start_kwh - episodes.world.days.vehicles["end_kwh"][0]
    assert used_kwh == pytest.approx(brute.driven_km * scenario.fleet.kwh_per_km)
    assert metrics["vehicle_km"] == pytest.approx(brute.driven_km.mean())


@pytest.mark.parametrize("zones", [0, 9])
def test_the_best_known_plan_replays_to_its_value_on_roads(towns, zones):
    from voltarena.baselines.dial_a_ride.best_known import best_known

    scenario = load_scenario(
        "dial-a-ride-small",
        close_hour=12,
        roads={"file": towns[0], "hourly_speed": [0.6, 1] * 12},
        fleet={"battery_kwh": 15},
        requests={"count": 80, "max_wait_min": 15},
        repositioning={"zones": zones},
    )
    episodes, planner = Episodes(scenario, 1), best_known(effort=0.05)
    returns = []
    for policy in (make_policy("tuned", scenario), planner):
        episodes.reset([3])
        episodes.play(policy)
        returns.append(episodes.world.returns()[0])
    assert episodes.metrics()["charged_kwh"][0] > 0
    assert returns[1] == pytest.approx(planner.plans[0].objective)
    assert returns[1] >= returns[0] - 1e-6
