import math

import numpy as np
import pytest
from pytest import approx

from tests.envs.dial_a_ride.road import day, play_orders, road, started

HALF_FULL = {"fleet__start_level": 0.5}


def test_one_ride_costs_its_wait_and_the_overnight_refill():
    episodes = started(road(), day((3, 5, 25, 2)))
    found = play_orders(episodes)
    assert (found["passenger_wait_min"], found["passenger_journey_min"]) == approx((5, 25))
    assert (found["vehicle_km"], found["overnight_kwh"]) == approx((25, 5))
    assert found["co2_avoided_kg"] == approx(25 * 0.147)
    assert episodes.world.returns()[0] == approx(-(2 * 5 * 0.1 + 5 * 0.5))


def test_a_detour_factor_stretches_time_and_energy():
    found = play_orders(started(road(detour_factor=1.5), day((0, 0, 20, 1))))
    assert (found["vehicle_km"], found["overnight_kwh"]) == approx((30, 6))
    assert found["passenger_delay_min"] == approx(0)


def test_a_partial_charge_books_the_drive_the_plug_time_and_the_energy():
    episodes = started(road(plugs=[(10, 30)], **HALF_FULL))
    found = play_orders(episodes, {0: {0: (0, 25)}})
    assert (found["charged_kwh"], found["charging_per_charge_min"]) == approx((7, 14))
    assert found["idle_per_charge_min"] == approx(24)
    assert found["overnight_kwh"] == 0  # energy above the starting level earns nothing
    assert episodes.world.returns()[0] == approx(-(7 * 0.5 + 24 * 0.2485))


def test_a_vehicle_with_an_order_finishes_its_tour_and_takes_nobody_until_it_has_charged():
    episodes = started(road(plugs=[(30, 60)]), day((0, 0, 30, 1), (35, 30, 31, 1), (37, 30, 31, 1)))
    play_orders(episodes, {1: {0: (0, 32)}})
    rides = episodes.world.days.rides[0]
    assert rides["dropoff_min"][0] == approx(30)
    assert rides["vehicle"].tolist() == [0, -1, 0]  # it charges from minute 30 to 36


def test_the_first_to_arrive_charges_first_whoever_was_ordered_first():
    episodes = started(road(depots=(15, 2), **HALF_FULL))
    play_orders(episodes, {0: {0: (0, 32)}, 1: {1: (0, 32)}})
    # Vehicle 1 comes at minute 12 with 19.6 kWh, so it holds the plug until 24.4.
    assert episodes.world.days.ledgers["queue_min"][0] == approx([9.4, 0])


def test_work_under_way_at_closing_is_finished_and_booked():
    episodes = started(road(plugs=[(0, 6)], depots=(0, 0, 50), **HALF_FULL), day((119, 50, 70, 1)))
    found = play_orders(episodes, {11: {0: (0, 32), 1: (0, 32)}})
    assert (found["served"], found["charges"]) == (1, 2)
    assert (found["charging_hours"], found["charger_wait_hours"]) == approx((4, 2))


@pytest.mark.parametrize(
    ("plug", "target_kwh", "accepted"),
    [(0, 32, True), (1, 32, False), (0, 2, False)],
    ids=["the nearest, on the reserve", "a farther one", "a target it arrives with"],
)
def test_the_reserve_may_be_spent_on_the_nearest_charger_only(plug, target_kwh, accepted):
    scenario = road(plugs=[(10, 60), (12, 60)], fleet__start_level=0.125)
    found = play_orders(started(scenario), {0: {0: (plug, target_kwh)}})
    assert (found["charges"], found["refused_orders"]) == (accepted, not accepted)


def test_no_order_drains_a_battery_below_empty():
    found = play_orders(
        started(road(plugs=[(26, 60)], fleet__start_level=0.125)), {0: {0: (0, 32)}}
    )
    assert (found["refused_orders"], found["vehicle_km"]) == (1, 0)


def test_a_second_order_does_not_replace_the_first():
    found = play_orders(
        started(road(plugs=[(0, 6)], **HALF_FULL)), {0: {0: (0, 22)}, 1: {0: (0, 32)}}
    )
    assert (found["charged_kwh"], found["refused_orders"]) == approx((2, 1))


def test_each_kwh_is_paid_at_the_price_of_its_quarter_hour_and_the_refill_at_the_nights():
    prices = np.r_[1.0, -2.0, np.zeros(6), np.full(88, 0.25)]
    episodes = started(road(plugs=[(0, 30)], **HALF_FULL), day((60, 0, 65, 1), prices=prices))
    play_orders(episodes, {0: {0: (0, 32)}})
    assert episodes.world.accounts()["energy by day"][0] == approx(-(7.5 * 1 - 4.5 * 2))
    assert episodes.world.accounts()["overnight refill"][0] == approx(-1 * 0.25)


def test_a_taper_slows_charging_above_its_level():
    scenario = road(fleet__taper_level=0.6, fleet__taper_power_share=0.2, **HALF_FULL)
    episodes = started(scenario)
    play_orders(episodes, {0: {0: (0, 32)}}, steps=1)
    # 4 minutes to 24 kWh; from there the power falls by a twentieth for each kWh.
    assert episodes.world.present().energy_kwh[0, 0] == approx(24 + 20 * (1 - math.exp(-6 / 20)))
    assert play_orders(episodes)["charging_per_charge_min"] == approx(4 - 20 * math.log(1 - 8 / 20))


def test_a_vehicle_takes_no_more_power_than_it_accepts():
    found = play_orders(started(road(fleet__max_charge_kw=12, **HALF_FULL)), {0: {0: (0, 32)}})
    assert found["charging_hours"] == approx(1)


def test_the_fleet_waits_for_another_ev_whose_departure_it_cannot_know():
    visits = [(0, 0, 25), (30, 0, 500)]  # the second finds the plug taken and drives on
    episodes = started(road(**HALF_FULL), day(visits=visits))
    assert episodes.world.present().plug_free_min[0, 0] == 90
    play_orders(episodes, {0: {0: (0, 32)}}, steps=5)
    assert episodes.world.present().plug_free_min[0, 0] == approx(37)
    assert play_orders(episodes)["wait_per_charge_min"] == approx(25)


def test_a_petrol_fleet_has_no_range_limit_and_never_charges():
    episodes = started(road(fleet__petrol=True, **HALF_FULL), day((0, 0, 500, 1)))
    assert not episodes.observe("vehicle").action_mask[..., 1:].any()
    found = play_orders(episodes, {0: {0: (0, 32)}})
    assert (found["served"], found["charges"], found["co2_avoided_kg"]) == (1, 0, 0)
    assert found["co2_emitted_kg"] == approx(500 * 0.147)


@pytest.mark.parametrize(
    "broken", [day((5, 0, 1, 1), (4, 0, 1, 1)), day((0, np.nan, 1, 1)), day((0, 0, 1, 0))]
)
def test_a_broken_instance_is_refused_before_the_kernels(broken):
    with pytest.raises(ValueError, match="an instance"):
        started(road(), broken)


@pytest.mark.parametrize(("party", "wait_min"), [(19, 2), (18, 30)])
def test_the_tail_of_the_wait_counts_passengers_and_not_requests(party, wait_min):
    episodes = started(road(fleet__seats=20), day((0, 2, 5, party), (40, 35, 36, 1)))
    assert play_orders(episodes)["passenger_wait_p95_min"] == approx(wait_min)


def test_service_in_the_last_hour_counts_only_its_requests():
    too_far = [(minute, 0, 500, 1) for minute in (10, 59, 61)]
    found = play_orders(started(road(), day(*too_far, (70, 0, 1, 1), (80, 1, 0, 1), (90, 0, 1, 1))))
    assert (found["served_share"], found["served_share_last_hour"]) == approx((0.5, 0.75))
    empty = play_orders(started(road()))
    assert (empty["served_share_last_hour"], empty["passenger_wait_p95_min"]) == (1, 0)
