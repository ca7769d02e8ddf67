import numpy as np
from pytest import approx

from tests.envs.carsharing.street import after_set_up, step
from voltarena.envs.carsharing.shaping import DISPLACEMENT_SHARE, LOST_REQUEST_PENALTY, Credit
from voltarena.envs.carsharing.state import IDLE, RELOCATE, RENT

KEPT = 1 - DISPLACEMENT_SHARE
NO_FORECAST = np.zeros((9, 3, 4))


def credit_for(simulation, *orders):
    credit = Credit(simulation)
    before = credit.of_vehicles(NO_FORECAST)
    credit.record(step(simulation, *orders))
    after = credit.of_vehicles(NO_FORECAST)
    assert np.array_equal(credit.of_vehicles(NO_FORECAST), after)
    return (after - before)[0].tolist()


def test_a_fare_counts_for_little_if_another_vehicle_would_have_earned_it():
    assert credit_for(after_set_up([0, 1], [(0, 0, 2)]), (RENT, 0), IDLE) == [24, 0]
    assert credit_for(after_set_up([0, 0], [(0, 0, 2)]), (RENT, 0), IDLE) == approx([24 * KEPT, 0])


def test_the_longer_of_two_requests_is_charged_the_difference():
    simulation = after_set_up([0, 0], [(0, 0, 2), (0, 0, 1)])
    assert credit_for(simulation, (RENT, 0), (RENT, 1)) == approx([12 + 12 * KEPT, 12])


def test_losing_a_race_costs():
    simulation = after_set_up([0, 0], [(0, 0, 2)])
    assert credit_for(simulation, (RENT, 0), (RENT, 0)) == approx(
        [24 * KEPT, -12 * LOST_REQUEST_PENALTY]
    )


def test_keeping_the_last_space_costs_the_drive_of_the_vehicle_that_is_sent_on():
    simulation = after_set_up([0, 1], parking=(1, 1, 1))
    step(simulation, (RELOCATE, 1))
    assert credit_for(simulation) == [-4, -4]
