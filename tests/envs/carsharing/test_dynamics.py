import numpy as np
import pytest

from tests.envs.carsharing.street import money, opened, step
from voltarena.envs.carsharing.parts.system import charging_curve
from voltarena.envs.carsharing.state import (
    CHARGE,
    IDLE,
    OVERFLOW,
    RELOCATE,
    RENT,
    SELL,
    SWAP,
)


def figure(days, name):
    return days.metrics(15)[name][0]


def emptied(starts, spares=0, **options):
    """A day whose vehicles have sold all three levels."""
    days = opened(starts, spares=spares, **options)
    for _ in range(3):
        step(days, *[SELL] * len(starts))
    return days


@pytest.mark.parametrize(
    ("speed", "curve"),
    [
        ("fast", [4, 5, 6, 7, 8, 8, 8, 8, 9, 10, 10]),
        ("normal", [2, 3, 4, 5, 6, 7, 8, 8, 9, 10, 10]),
        ("slow", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 10]),
    ],
)
def test_quick_charging_stops_at_80_per_cent(speed, curve):
    assert charging_curve(10, speed).tolist() == curve


def test_a_rental_earns_and_drains_by_the_step_and_ignores_orders_on_the_road():
    days = opened([0], [(0, 0, 2)], wear_per_level=0.5)
    step(days, (RENT, 0))
    step(days, (RELOCATE, 1))
    assert money(days) == {"fares": 24, "battery_wear": -1}
    assert (days.fleet.station[0, 0], days.fleet.level[0, 0]) == (2, 1)


def test_a_trip_needs_the_charge_the_time_and_the_right_station():
    low = opened([0], [(2, 0, 2)])
    for order in (SELL, SELL, (RENT, 0)):
        step(low, order)
    late, elsewhere = opened([0], [(0, 0, 2)], prices=[1]), opened([1], [(0, 0, 2)])
    step(late, (RENT, 0))
    step(elsewhere, (RENT, 0))
    for days in (low, late, elsewhere):
        assert (figure(days, "served"), figure(days, "refused_commands")) == (0, 1)


def test_a_contested_request_goes_to_one_vehicle_and_the_order_alternates():
    winners = []
    for time in (0, 1):
        days = opened([0, 0], [(time, 0, 1)])
        for now in range(time + 1):
            step(days, *[(RENT, 0) if now == time else IDLE] * 2)
        winners.append(days.ledger.earnings[0, :2].tolist())
    assert winners == [[12, 0], [0, 12]]


def test_energy_is_traded_at_the_price_of_the_step_and_only_at_plugs():
    days = opened([0, 2], prices=[3, 2, 1, -1])
    for order in (SELL, SELL, SELL, CHARGE):
        step(days, order, order)
    assert money(days) == {"vehicle_energy_sold": 12, "vehicle_energy_bought": 4}
    assert days.fleet.level.tolist() == [[2, 3]]


def test_a_swap_needs_an_empty_vehicle_and_a_full_spare():
    days = opened([0, 0], spares=1)
    step(days, SWAP, SELL)
    assert figure(days, "swaps") == 0
    days = emptied([0, 0], spares=1)
    step(days, SWAP, SWAP, spare=[SELL])
    assert sorted(days.fleet.level[0]) == [0, 3]
    assert days.fleet.spare_level.tolist() == [[0, -1]]
    paid = {"swaps": -5, "spare_batteries": -15, "upgrades": -25}
    assert money(days) == {"vehicle_energy_sold": 12, **paid}


def test_a_vehicle_gains_nothing_by_selling_swapped_batteries():
    days = emptied([0], spares=1)
    before = days.ledger.earnings[0, 0]
    for order in (SWAP, SELL, SELL, SELL):
        step(days, order)
    assert days.ledger.earnings[0, 0] - before == -5


def test_each_technology_can_be_switched_off():
    days = opened([0], spares=1, v2g=False, b2g=False)
    step(days, SELL, spare=[SELL])
    assert money(days).keys() == {"spare_batteries", "upgrades"}
    days = emptied([0], spares=1, swapping=False)
    step(days, SWAP)
    assert days.fleet.level[0, 0] == 0


def test_the_first_placement_respects_parking():
    assert opened([0, 0, 0]).fleet.station.tolist() == [[0, 0, 1]]


def test_an_arrival_at_a_full_station_is_sent_on_at_the_usual_cost():
    days = opened([0, 1], parking=(1, 1, 1))
    step(days, (RELOCATE, 1))
    step(days)
    assert days.fleet.station.tolist() == [[0, 1]]
    assert (money(days), figure(days, "diversions")) == ({"relocation": -8}, 1)


def test_passing_through_a_full_station_takes_no_space():
    days = opened([0, 1], parking=(1, 1, 1))
    step(days, (RELOCATE, 1))
    step(days, (RELOCATE, 2))
    assert (days.fleet.station.tolist(), figure(days, "diversions")) == ([[2, 1]], 0)


@pytest.mark.parametrize(("order", "stations", "fines"), [(IDLE, [1, 0], 0), (SELL, [1, 1], -200)])
def test_an_empty_arrival_displaces_a_vehicle_that_can_leave_or_else_is_fined(
    order, stations, fines
):
    days = opened([0, 1], parking=(1, 1, 1))
    for own in (SELL, SELL, (RELOCATE, 1)):
        step(days, own, order)
    step(days, CHARGE, CHARGE)
    assert days.fleet.station[0].tolist() == stations
    assert money(days).get("overflow_fines", 0) == fines
    # A vehicle in the street has no plug.
    assert not days.fleet.level[days.fleet.activity == OVERFLOW].any()


def test_depreciation_and_the_refill_are_booked_once():
    days = opened([0], spares=1, prices=[0], vehicle_cost=7.0, refill_per_level=1.5)
    step(days, SELL, spare=[SELL])
    assert (money(days)["vehicle_depreciation"], money(days)["refill"]) == (-7, -3)
    assert np.array_equal(days.ledger.earnings[0, :2], [-8.5, -41.5])
