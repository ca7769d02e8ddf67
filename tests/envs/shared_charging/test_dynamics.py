"""The rules on a day that a reader can follow, and the balances on random ones."""

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import voltarena
from voltarena.baselines.generic import RandomPolicy
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.shared_charging.instance import Instance
from voltarena.envs.shared_charging.state import NOBODY
from voltarena.envs.shared_charging.world import SharedCharging
from voltarena.errors import InputError

#: EV 0 (company 0) needs one or two hours in 1–5; EV 1 (company 1) needs two in 1–4. An hour
#: costs the renter 10 and a guest 30. Company 1 wins the toss for charger 0.
TWO_EVS = Instance(
    company=np.array([0, 1]),
    booked=np.array([True, True]),
    earliest=np.array([1, 1]),
    latest=np.array([5, 4]),
    min_kwh=np.array([40.0, 60.0]),
    max_kwh=np.array([100.0, 100.0]),
    wait_cents=np.array([700, 700]),
    fallback_cents=np.array([50_000, 60_000]),
    travel_cents=np.array([[100, 200], [300, 400]]),
    power_kw=np.array([50.0, 50.0]),
    rent_cents=np.array([[10_000, 11_000], [12_000, 13_000]]),
    energy_cents=np.full((2, 2, 24), 1000) * np.array([1, 3])[:, None, None],
    toss=np.array([1, 0]),
    vehicle_km=np.zeros((2, 2)),
    charger_km=np.zeros((2, 2)),
)


def run(asks, starts, sharing=True):
    """`asks` are (step, company, charger), and `starts` (hour, EV, charger, hours)."""
    changes = {"vehicles.count": 2, "chargers.count": 2, "sharing": sharing}
    world = SharedCharging(voltarena.load_scenario("shared-charging-small", changes), 1)
    world.load([TWO_EVS])
    while not world.finished:
        command = world.blank_command()
        for step, company, charger in asks:
            command.rent[0, company, charger] |= step == world.steps_done
        for hour, vehicle, charger, hours in starts:
            if hour == world.hour:
                command.charger[0, vehicle], command.hours[0, vehicle] = charger, hours
        world.step(command)
    return world


def test_the_renter_pays_its_price_and_a_guest_the_guest_price():
    world = run([(0, 0, 0)], [(1, 0, 0, 1), (2, 1, 0, 2)])
    host, guest = 100 + 10 + 1, 2 * 30 + 3 + 7
    for role in world.roles.values():
        assert role.earnings().tolist() == [[-host, -guest]]
    assert world.returns() == -host - guest
    metrics = world.metrics()
    assert (metrics["energy_kwh"], metrics["guest_share"]) == (150, 0.5)
    assert (metrics["charger_use_share"], metrics["mean_wait_hours"]) == (3 / 24, 0.5)


def test_the_tail_is_the_longest_wait_and_the_dearer_companys_cost_for_each_ev():
    served = run([(0, 0, 0)], [(1, 0, 0, 1), (2, 1, 0, 2)]).metrics()
    assert [served[name] for name in SharedCharging.tail] == [1, 100 + 10 + 1]
    # EV 1 is left uncharged, so it waits for its three hours and pays its penalty.
    stranded = run([(0, 0, 0)], [(1, 0, 0, 1)]).metrics()
    assert [stranded[name] for name in SharedCharging.tail] == [3, 600]


def test_a_clash_over_a_rental_follows_the_toss_and_the_loser_may_ask_again():
    world = run([(0, 0, 0), (0, 1, 0), (1, 0, 1)], [])
    assert world.now.renter.tolist() == [[1, 0]]
    assert world.accounts()["rent"] == -110 - 120
    assert world.metrics()["rental_clashes"] == 1


def test_a_rented_charger_stays_with_its_renter_and_none_is_rented_during_the_day():
    assert run([(0, 0, 0), (1, 1, 0), (2, 1, 1)], []).now.renter.tolist() == [[0, NOBODY]]


def test_the_earlier_deadline_wins_a_charger_and_the_other_ev_can_start_later():
    world = run([(0, 0, 0)], [(1, 0, 0, 1), (1, 1, 0, 2), (2, 0, 0, 1), (3, 0, 0, 1)])
    assert world.now.start.tolist() == [[3, 1]]
    assert world.metrics()["session_clashes"] == 2


@pytest.mark.parametrize(
    "start",
    [
        (0, 1, 0, 2),
        (3, 1, 0, 2),
        (1, 1, 0, 1),
        (1, 1, 0, 3),
        (1, 1, 0, 0),
        (1, 1, 1, 2),
        (4, 1, 0, 2),
    ],
    ids=["early", "ends late", "too short", "too long", "no hours", "unrented", "window closed"],
)
def test_a_session_against_the_rules_is_refused_and_the_ev_pays_its_fallback(start):
    world = run([(0, 0, 0)], [start])
    assert world.metrics()["refused_requests"] == 1
    assert world.earnings().tolist() == [[-100 - 500, -600]]


def test_an_ev_charges_once():
    world = run([(0, 0, 0)], [(1, 0, 0, 1), (2, 0, 0, 1)])
    assert world.metrics()["energy_kwh"] == 50


def test_without_sharing_there_are_no_guests():
    world = run([(0, 0, 0)], [(1, 0, 0, 1), (2, 1, 0, 2)], sharing=False)
    assert world.now.charger.tolist() == [[0, NOBODY]]


def test_the_scene_follows_an_ev_through_its_day():
    world, seen = run([], []), []
    world.load([TWO_EVS])
    while world.hour < 6:
        command = world.blank_command()
        command.rent[0, 0, 0] = world.steps_done == 0
        if world.hour == 2:
            command.charger[0, 0], command.hours[0, 0] = 0, 1
        world.step(command)
        scene = world.scene(0)
        seen.append([scene.activity_names[activity] for activity in scene.activity])
    first, second = zip(*seen[2:], strict=True)
    assert first[:4] == ("idle", "waiting", "company 0 charging", "charged")
    assert second[:4] == ("idle", "waiting", "waiting", "uncharged")


def test_figures_are_drawn_even_if_nothing_was_rented():
    for world in (run([], []), run([(0, 0, 0)], [(2, 0, 0, 1)])):
        pictures = world.pictures(0)
        labels = [label.get_text() for label in pictures["schedule"].axes[0].get_yticklabels()]
        assert len(labels) == 1 + world.metrics()["chargers_rented"]
        assert labels[-1].startswith("uncharged")


class RandomCommands(RandomPolicy):
    """Commands within their limits, with no regard for the rules."""

    def act(self, situation, command):
        rng = self._rngs[0]
        command.rent[:] = rng.random(command.rent.shape) < 0.3
        command.charger[:] = rng.integers(-1, command.rent.shape[2], command.charger.shape)
        command.hours[:] = rng.integers(5, size=command.hours.shape)


@given(
    st.fixed_dictionaries({
        "sharing": st.booleans(),
        "vehicles.count": st.integers(1, 30),
        "vehicles.first_company_share": st.floats(0, 1),
        "vehicles.layout": st.sampled_from(["uniform", "clustered"]),
        "vehicles.first_hour": st.just(0),
        "vehicles.window_hours": st.integers(2, 6),
        "vehicles.last_hour": st.integers(10, 18),
        "chargers.count": st.integers(1, 23),
        "chargers.layout": st.sampled_from(["uniform", "central"]),
        "chargers.power_kw": st.sampled_from([22, 50, 150]),
        "prices.mean_per_kwh": st.floats(-3, 3),
    }),
    st.sampled_from([RandomPolicy, RandomCommands]),
)  # fmt: skip
def test_money_and_energy_balance_and_every_ev_is_accounted_for(changes, policy):
    try:
        scenario = voltarena.load_scenario("shared-charging-small", changes)
        Episodes(scenario, 3).reset(range(3))
    except InputError:
        reject()
    episodes = play(scenario, policy(), range(3))
    world = episodes.world
    assert not world.now.pending.any()
    for index, day in enumerate(episodes.instances):
        renter, chargers = world.now.renter[index], world.now.charger[index]
        paid = [day.rent_cents[renter == k, k].sum() for k in (0, 1)]
        held, kwh = [], 0
        for ev, (charger, company) in enumerate(zip(chargers, day.company, strict=True)):
            if charger == NOBODY:
                paid[company] += day.fallback_cents[ev]
                continue
            start, end = world.now.start[index, ev], world.now.end[index, ev]
            energy = day.power_kw[charger] * (end - start)
            assert day.earliest[ev] <= start < end <= day.latest[ev]
            assert day.min_kwh[ev] <= energy <= day.max_kwh[ev]
            assert renter[charger] in ((0, 1) if scenario.sharing else (company,))
            paid[company] += day.energy_cents[
                int(renter[charger] != company), charger, start:end
            ].sum()
            paid[company] += day.travel_cents[ev, charger]
            paid[company] += day.wait_cents[ev] * (start - day.earliest[ev])
            held += [(charger, hour) for hour in range(start, end)]
            kwh += energy
        assert len(held) == len(set(held))
        assert world.earnings()[index].tolist() == [-cents / 100 for cents in paid]
        assert world.metrics()["energy_kwh"][index] == kwh
    assert sum(world.accounts().values()) == pytest.approx(world.returns())
    if policy is RandomPolicy:
        assert not world.metrics()["refused_requests"].any()
