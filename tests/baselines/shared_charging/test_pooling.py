"""The few-parameter rule, and what the rules that read the present may know."""

import inspect
import pickle
import pkgutil
from importlib import import_module

import numpy as np
import pytest

import voltarena
from voltarena.baselines import shared_charging
from voltarena.baselines.shared_charging.greedy import Greedy
from voltarena.baselines.shared_charging.matching import match
from voltarena.baselines.shared_charging.pooling import Pooling
from voltarena.baselines.tuned import shipped_path
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.shared_charging.parts.usual import turns_of
from voltarena.envs.shared_charging.state import GUEST, NOBODY, OWN
from voltarena.evaluation.policies import make_policy

PAPER = voltarena.load_scenario("shared-charging-paper")


def classes_with_a_mark():
    modules = pkgutil.walk_packages(shared_charging.__path__, f"{shared_charging.__name__}.")
    return [
        kind
        for module in modules
        for _, kind in inspect.getmembers(import_module(module.name), inspect.isclass)
        if kind.__module__ == module.name and hasattr(kind, "information")
    ]


def with_other_bookings(day, company, hour):
    """The `company`'s windows after `hour` all open next, elsewhere, for more energy."""
    hidden = (day.company == company) & (day.earliest > hour)
    return day._replace(
        earliest=np.where(hidden, hour + 1, day.earliest),
        latest=np.where(hidden, hour + 5, day.latest),
        min_kwh=np.where(hidden, 99, day.min_kwh),
        travel_cents=np.where(hidden[:, None], day.travel_cents[:, ::-1], day.travel_cents),
        # On a crowded day, every penalty depends on both companies' bookings.
        fallback_cents=100 * day.fallback_cents,
    )


@pytest.mark.parametrize("company", [0, 1])
def test_no_rule_that_is_marked_central_uses_the_other_companys_bookings_before_they_open(company):
    kinds, other, hours = classes_with_a_mark(), 1 - company, np.arange(400) % 5
    assert set(kinds) >= {Greedy, Pooling}
    # On a short day with many chargers, most hours hold a choice that a leak would change.
    changes = {"vehicles.last_hour": 6, "chargers.count": 8, "chargers.rent_per_day": 500}
    scenario = voltarena.load_scenario(PAPER, changes)
    days = list(map(Episodes(scenario, 1).world.generate, range(len(hours))))
    twins = [with_other_bookings(day, other, hour) for day, hour in zip(days, hours, strict=True)]
    own = days[0].company == company
    for kind in kinds:
        policies, sides = (kind(), kind()), [Episodes(scenario, len(days)) for _ in range(2)]
        for policy, side, instances in zip(policies, sides, (days, twins), strict=True):
            side.reset(range(len(days)), instances)
            policy.reset(side.briefing(policy))
        the_other_noticed = False
        while (secret := sides[0].world.hour <= hours).any():
            first, second = map(Episodes.command_of, sides, policies)
            assert np.array_equal(first.rent[:, company], second.rent[:, company])
            assert np.array_equal(first.charger[secret][:, own], second.charger[secret][:, own])
            assert np.array_equal(first.hours[secret][:, own], second.hours[secret][:, own])
            the_other_noticed |= not np.array_equal(first.rent, second.rent)
            # What the other company does is public, so it does the same on both sides.
            for side in sides:
                side.step(first)
        assert the_other_noticed


@pytest.mark.parametrize("name", ["small", "paper", "large", "lopsided"])
def test_tuned_is_shipped_and_closes_most_of_greedys_gap(name):
    scenario = voltarena.load_scenario(f"shared-charging-{name}")
    assert shipped_path(scenario.world, scenario.name).stem == scenario.name
    greedy, tuned, optimum = (
        play(scenario, make_policy(policy, scenario), range(12)).world.returns()
        for policy in ("greedy", "tuned", "optimum")
    )
    assert (tuned <= optimum).all()
    assert tuned.mean() > (greedy.mean() + optimum.mean()) / 2


@pytest.mark.parametrize(
    "changes",
    [
        {"sharing": False},
        {"sharing": False, "vehicles.first_company_share": 0.9},
        {"vehicles.first_company_share": 0},
        {"vehicles.wait_cost_per_hour": 0},
        {"vehicles.count": 150, "chargers.count": 45},
        {"vehicles.window_hours": 12, "vehicles.last_hour": 12, "chargers.power_kw": 22},
        {"chargers.count": 40},
        {"chargers.rent_per_day": 0},
        {"prices.mean_per_kwh": -2},
    ],
    ids=str,
)
def test_untuned_it_keeps_the_rules_and_beats_greedy_far_from_the_paper(changes):
    scenario = voltarena.load_scenario(PAPER, changes)
    pooled, greedy = (play(scenario, kind(), range(15)).world for kind in (Pooling, Greedy))
    assert not pooled.now.incidents.any()
    assert pooled.returns().mean() > greedy.returns().mean()


def test_it_rents_the_one_charger_that_is_fast_enough(tmp_path):
    path = tmp_path / "chargers.csv"
    rows = [f"50.0{n},7.0,{kw}" for n, kw in enumerate([3.7, 3.7, 50, 3.7])]
    path.write_text("\n".join(["latitude,longitude,power_kw", *rows]))
    changes = {"chargers.file": str(path), "chargers.count": 4, "vehicles.count": 4}
    world = play(voltarena.load_scenario(PAPER, changes), Pooling(), range(8)).world
    assert ((world.now.renter != NOBODY) == (world.instances.power_kw == 50)).all()


def test_a_day_is_played_the_same_alone_in_a_batch_and_by_a_copy():
    policy = Pooling(patience=1)
    copy = pickle.loads(pickle.dumps(policy))
    together = play(PAPER, policy, range(8)).world.returns().tolist()
    assert together == [play(PAPER, copy, [seed]).world.returns()[0] for seed in range(8)]


def test_turns_follow_the_fleets_and_without_sharing_the_small_one_comes_early():
    def turns(share, sharing=True):
        changes = {"vehicles.first_company_share": share, "sharing": sharing}
        return turns_of(voltarena.load_scenario(PAPER, changes))

    assert turns(0.5) == [0, 1, 0, 1, 0]
    assert turns(0.8) == [0, 0, 1, 0, 0]
    assert turns(0.95, sharing=False) == [0, 1, 0, 0, 0]
    assert turns(0) == [1] * 5


def test_the_matching_gives_way_within_a_group_and_starts_no_ev_at_a_loss():
    score = np.array([[9.0, 8], [7, 1], [3, 2], [5, -1], [4, -1]])
    assert match(np.array([0, 0, 1, 2, 2]), score).tolist() == [1, 0, 0, 0, NOBODY]


@pytest.mark.parametrize(("look_ahead", "chargers"), [(0, [0, 1]), (1, [1, 0])])
def test_an_ev_spares_the_charger_that_its_companys_next_ev_needs_more(look_ahead, chargers):
    changes = {"vehicles.count": 2, "vehicles.first_company_share": 1, "chargers.count": 2}
    scenario = voltarena.load_scenario(PAPER, changes | {"chargers.rent_per_day": 0})
    day = Episodes(scenario, 1).world.generate(0)
    day.earliest[:], day.latest[:], day.min_kwh[:] = (5, 6), (9, 10), 100
    day.travel_cents[:] = [[1000, 2000], [1000, 9000]]
    day.energy_cents[[OWN, GUEST]] = 100
    world = play(scenario, Pooling(look_ahead=look_ahead), [0], instances=[day]).world
    assert world.now.charger[0].tolist() == chargers
