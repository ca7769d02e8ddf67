import math

import pytest

from voltarena.baselines.frontier import Point, nash_agreement, nearest_to_ideal
from voltarena.errors import InputError

ALONE = (100, 100)
#: They save (90, 10), (80, 45), (57, 57), (40, 70) and (5, 90).
POINTS = [Point(costs) for costs in [(10, 90), (20, 55), (43, 43), (60, 30), (95, 10)]]


@pytest.mark.parametrize(
    ("pi", "costs"),
    [(0, (95, 10)), (0.2, (60, 30)), (0.5, (20, 55)), (0.99, (10, 90)), (1, (10, 90))],
)
def test_more_bargaining_power_lowers_the_first_cost(pi, costs):
    assert nash_agreement(POINTS, ALONE, pi).costs == costs


@pytest.mark.parametrize(
    ("alpha", "costs"), [(1, (20, 55)), (3, (43, 43)), (1e6, (43, 43)), (math.inf, (43, 43))]
)
def test_a_higher_norm_evens_out_the_shortfalls(alpha, costs):
    assert nearest_to_ideal(POINTS, ALONE, alpha).costs == costs


def test_equal_products_go_to_the_lower_total_cost():
    assert nash_agreement([Point((94, 94)), Point((96, 91))], ALONE).costs == (96, 91)
    assert nash_agreement([Point((90, 100)), Point((100, 80))], ALONE).costs == (100, 80)


@pytest.mark.parametrize("rule", [nash_agreement, nearest_to_ideal])
def test_nobody_agrees_to_pay_more_than_alone(rule):
    assert rule([], ALONE) is None
    assert rule([Point((10, 101))], ALONE) is None
    assert rule([Point(ALONE)], ALONE).costs == ALONE


@pytest.mark.parametrize(
    ("rule", "value"), [(nash_agreement, 1.5), (nash_agreement, math.nan), (nearest_to_ideal, 0)]
)
def test_a_parameter_out_of_range_is_refused(rule, value):
    with pytest.raises(InputError, match="must"):
        rule(POINTS, ALONE, value)
