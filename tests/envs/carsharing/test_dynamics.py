import numpy as np
import pytest

from tests.envs.carsharing.street import after_set_up, money, step
from voltarena.envs.carsharing.metrics import metrics_of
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


def metric(simulation, name):
    return metrics_of(simulation, 15)[name][0]


def emptied(starts, spares=0, **options):
    """A day whose vehicles have sold all three levels."""
    simulation = after_set_up(starts, spares=spares, **options)
    for _ in range(3):
        step(simulation, *[SELL] * len(starts))
    return simulation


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
    simulation = after_set_up([0], [(0, 0, 2)], wear_per_level=0.5)
    step(simulation, (RENT, 0))
    step(simulation, (RELOCATE, 1))
    assert money(simulation) == {"fares": 24, "battery_wear": -1}
    assert (simulation.fleet.station[0, 0], simulation.fleet.level[0, 0]) == (2, 1)


def test_a_trip_needs_the_charge_the_time_and_the_right_station():
    low = after_set_up([0], [(2, 0, 2)])
    for order in (SELL, SELL, (RENT, 0)):
        step(low, order)
    late, elsewhere = after_set_up([0], [(0, 0, 2)], prices=[1]), after_set_up([1], [(0, 0, 2)])
    step(late, (RENT, 0))
    step(elsewhere, (RENT, 0))
    for simulation in (low, late, elsewhere):
        assert (metric(simulation, "served"), metric(simulation, "refused_commands")) == (0, 1)


def test_a_contested_request_goes_to_one_vehicle_and_the_order_alternates():
    winners = []
    for time in (0, 1):
        simulation = after_set_up([0, 0], [(time, 0, 1)])
        for now in range(time + 1):
            step(simulation, *[(RENT, 0) if now == time else IDLE] * 2)
        winners.append(simulation.ledger.earnings[0, :2].tolist())
    assert winners == [[12, 0], [0, 12]]


def test_energy_is_traded_at_the_price_of_the_step_and_only_at_plugs():
    simulation = after_set_up([0, 2], prices=[3, 2, 1, -1])
    for order in (SELL, SELL, SELL, CHARGE):
        step(simulation, order, order)
    assert money(simulation) == {"vehicle_energy_sold": 12, "vehicle_energy_bought": 4}
    assert simulation.fleet.level.tolist() == [[2, 3]]


def test_a_swap_needs_an_empty_vehicle_and_a_full_spare():
    simulation = after_set_up([0, 0], spares=1)
    step(simulation, SWAP, SELL)
    assert metric(simulation, "swaps") == 0
    simulation = emptied([0, 0], spares=1)
    step(simulation, SWAP, SWAP, spare=[SELL])
    assert sorted(simulation.fleet.level[0]) == [0, 3]
    assert simulation.fleet.spare_level.tolist() == [[0, -1]]
    paid = {"swaps": -5, "spare_batteries": -15, "upgrades": -25}
    assert money(simulation) == {"vehicle_energy_sold": 12, **paid}


def test_a_vehicle_gains_nothing_by_selling_swapped_batteries():
    simulation = emptied([0], spares=1)
    before = simulation.ledger.earnings[0, 0]
    for order in (SWAP, SELL, SELL, SELL):
        step(simulation, order)
    assert simulation.ledger.earnings[0, 0] - before == -5


def test_each_technology_can_be_switched_off():
    simulation = after_set_up([0], spares=1, v2g=False, b2g=False)
    step(simulation, SELL, spare=[SELL])
    assert money(simulation).keys() == {"spare_batteries", "upgrades"}
    simulation = emptied([0], spares=1, swapping=False)
    step(simulation, SWAP)
    assert simulation.fleet.level[0, 0] == 0


def test_the_first_placement_respects_parking():
    assert after_set_up([0, 0, 0]).fleet.station.tolist() == [[0, 0, 1]]


def test_an_arrival_at_a_full_station_is_sent_on_at_the_usual_cost():
    simulation = after_set_up([0, 1], parking=(1, 1, 1))
    step(simulation, (RELOCATE, 1))
    step(simulation)
    assert simulation.fleet.station.tolist() == [[0, 1]]
    assert (money(simulation), metric(simulation, "diversions")) == ({"relocation": -8}, 1)


def test_passing_through_a_full_station_takes_no_space():
    simulation = after_set_up([0, 1], parking=(1, 1, 1))
    step(simulation, (RELOCATE, 1))
    step(simulation, (RELOCATE, 2))
    assert (simulation.fleet.station.tolist(), metric(simulation, "diversions")) == ([[2, 1]], 0)


@pytest.mark.parametrize(("order", "stations", "fines"), [(IDLE, [1, 0], 0), (SELL, [1, 1], -200)])
def test_an_empty_arrival_displaces_a_vehicle_that_can_leave_or_else_is_fined(
    order, stations, fines
):
    simulation = after_set_up([0, 1], parking=(1, 1, 1))
    for own in (SELL, SELL, (RELOCATE, 1)):
        step(simulation, own, order)
    step(simulation, CHARGE, CHARGE)
    assert simulation.fleet.station[0].tolist() == stations
    assert money(simulation).get("overflow_fines", 0) == fines
    # A vehicle in the street has no plug.
    assert not simulation.fleet.level[simulation.fleet.activity == OVERFLOW].any()


def test_depreciation_and_the_refill_are_booked_once():
    simulation = after_set_up([0], spares=1, prices=[0], vehicle_cost=7.0, refill_per_level=1.5)
    step(simulation, SELL, spare=[SELL])
    assert (money(simulation)["vehicle_depreciation"], money(simulation)["refill"]) == (-7, -3)
    assert np.array_equal(simulation.ledger.earnings[0, :2], [-8.5, -41.5])


def test_the_tail_is_the_worst_hour_and_station_without_trips_that_outlast_the_day():
    # The first hour has three requests, and the second has one and one that is too late to end.
    requests = [(0, 0, 1), (0, 0, 1), (1, 1, 0), (4, 0, 1), (7, 2, 0)]
    simulation = after_set_up([0], requests)
    for order in ((RENT, 0), (RENT, 2), IDLE, IDLE, (RENT, 3), IDLE, IDLE, IDLE):
        step(simulation, order)
    found = metrics_of(simulation, 15)
    assert found["served_share"] == 3 / 5
    assert found["worst_hour_served_share"] == found["worst_stations_served_share"] == 2 / 3
    assert metrics_of(simulation, 60)["worst_hour_served_share"] == 1 / 2
