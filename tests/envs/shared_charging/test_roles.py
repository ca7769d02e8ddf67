"""What agents may know, and what they are credited with."""

import numpy as np
import pytest

import voltarena
from voltarena.baselines.shared_charging.forecast import Forecast
from voltarena.baselines.shared_charging.greedy import Greedy
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.shared_charging.hints.queueing import UNSERVED, WAIT_HOURS, forecast_queues
from voltarena.evaluation.policies import make_policy

PAPER = voltarena.load_scenario("shared-charging-paper")


def started(instances):
    episodes = Episodes(PAPER, len(instances))
    episodes.reset(range(len(instances)), instances)
    return episodes


def with_other_bookings(instance, hidden):
    """The same day, but the `hidden` EVs all come at 20:00, from elsewhere, for more energy."""
    return instance._replace(
        earliest=np.where(hidden, 20, instance.earliest),
        latest=np.where(hidden, 24, instance.latest),
        min_kwh=np.where(hidden, 99, instance.min_kwh),
        travel_cents=instance.travel_cents + 777 * hidden[:, None] * np.arange(5),
    )


@pytest.mark.parametrize(
    ("seed", "name"), [(0, "greedy"), (1, "forecast"), (2, "pretrained-v0"), (3, "pretrained")]
)
def test_a_company_and_its_evs_see_nothing_of_the_others_future_bookings(seed, name):
    day, noon = Episodes(PAPER, 1).world.generate(seed), 12
    hidden = (day.company == 1) & (day.earliest > noon)
    episodes = started([day, with_other_bookings(day, hidden)])
    policy = make_policy(name, PAPER)
    policy.reset(episodes.briefing(policy))
    companies = episodes.observe("company").observation
    assert not np.array_equal(companies[0, 1], companies[1, 1])
    while episodes.world.hour <= noon:
        for role, own in (("company", 0), ("vehicle", day.company == 0)):
            for first, second in (*episodes.observe(role), *episodes.observe(f"{role}@plain")):
                assert np.array_equal(first[own], second[own])
        command = episodes.command_of(policy)
        command.rent[1, 1] = command.rent[0, 1]
        if (
            name == "pretrained"
        ):  # its matching hears company 1's EVs, which know their own bookings
            for first, second in command[1:]:
                second[:] = first
        for first, second in command:
            assert np.array_equal(first, second)
        episodes.step(command)


@pytest.mark.parametrize("name", ["greedy", "forecast", "pretrained"])
def test_nobody_sees_a_toss_before_it_is_made(name):
    day = Episodes(PAPER, 1).world.generate(0)
    episodes, policy = started([day, day._replace(toss=1 - day.toss)]), make_policy(name, PAPER)
    policy.reset(episodes.briefing(policy))
    _, days, state = episodes.world.present()
    observed = (*days[:-1], *state, *episodes.observe("company"), episodes.world.state())
    for first, second in (*observed, *episodes.command_of(policy)):
        assert np.array_equal(first, second)


class Planned(Forecast):
    """Greedy companies, and EVs that take the action marked `planned`."""

    def act(self, situation, command):
        (Greedy() if situation.now.hour < 0 else super()).act(situation, command)


def test_evs_that_follow_the_joint_plan_never_clash_and_pay_less_than_greedy():
    planned, greedy = (play(PAPER, policy, range(40)) for policy in (Planned(), Greedy()))
    assert not planned.metrics()["session_clashes"].any()
    assert not planned.masked_actions.any()
    assert planned.world.returns().mean() > greedy.world.returns().mean()


def test_an_ev_is_blamed_for_needless_waiting_and_others_are_not():
    day = Episodes(PAPER, 1).world.generate(0)
    day = day._replace(booked=np.arange(20) < 2, earliest=np.arange(20), latest=np.arange(20) + 4)
    episodes = started([day])
    while not episodes.world.finished:
        command = episodes.command_of(Greedy())
        if episodes.world.hour == 0:
            command.charger[0, 0] = -1
        episodes.step(command)
        credit = episodes.roles["vehicle"].credit()[0]
    assert credit[0] < -200
    assert not credit[1:].any()


def test_the_queue_forecast_on_three_evs_that_come_at_once():
    day = Episodes(PAPER, 1).world.generate(0)
    two_hours_at_five = {"earliest": 5, "latest": 9, "min_kwh": 80.0}
    day = day._replace(**{name: np.full(20, value) for name, value in two_hours_at_five.items()})
    world = started([day._replace(booked=np.isin(np.arange(20), [0, 2, 4]))]).world
    fleets = (np.zeros((1, 0), np.int64),) * 2
    queues = forecast_queues(world.days, world.instances.booked, fleets, 4)[0, 0, 0]
    assert queues[:4, WAIT_HOURS].tolist() == [0, 2, 2, 0]
    assert queues[:4, UNSERVED].tolist() == [3, 1, 0, 0]


def test_a_company_has_a_unit_for_each_ten_chargers():
    episodes = Episodes(voltarena.load_scenario(PAPER, {"chargers.count": 12}), 1)
    episodes.reset([0])
    assert episodes.observe("company").action_mask.sum(axis=2).tolist() == [[11, 3, 11, 3]]
    command = episodes.world.blank_command()
    episodes.decode("company", np.array([[10, 0, 0, 2]]), command)
    assert np.argwhere(command.rent[0]).tolist() == [[0, 9], [1, 11]]
