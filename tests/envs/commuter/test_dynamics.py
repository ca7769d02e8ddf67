"""The rules, on a town whose every figure can be worked out on paper."""

import numpy as np
from pytest import approx

from tests.envs.commuter.town import run, started, town
from voltarena.envs.commuter.state import CHARGE, DEFER, PARKED, PLUGGED, QUEUE, QUEUED, SKIP


def day(decisions=(), until=None, **settings):
    return run(started(town(**settings)).world, decisions, until)


def spent(world):
    return {name: -cost[0] for name, cost in world.accounts().items() if cost[0]}


def test_a_session_costs_its_energy_time_and_access_and_the_payment_cancels():
    world = day({0: CHARGE})
    assert spent(world) == approx({"energy": 20 * 0.15, "charging_time": 2, "access": 0.5})
    assert world.roles["driver"].earnings()[0, 0] == approx(-(20 * 0.4 + 2 + 0.5))
    assert world.roles["operator"].earnings()[0, 0] == approx(20 * (0.4 - 0.15))


def test_energy_missing_at_the_end_is_billed():
    assert spent(day()) == approx({"shortfall": 10 * 0.8})


def test_running_empty_costs_the_penalty_and_the_rescue_energy():
    world = day(**{"drivers.start_share": [0.05, 0.05]})
    assert spent(world) == approx({"stranding": 2 * 50 + (3 + 5) * 0.8, "shortfall": 2 * 0.8})
    assert world.metrics()["strandings"][0] == 2


def test_urgency_is_a_half_at_the_threshold_and_rises_as_charge_falls():
    anxious = {"drivers.kinds.0.urgency_weight": 2, "drivers.threshold_share": [0.5, 0.5]}
    assert spent(day(until=7, **anxious)) == approx({"urgency": 7 * 2 * 0.5})
    assert day(until=9, **anxious).arrays.cars["urgency"][0, 0] == approx(1 / (1 + np.exp(-1.5)))


def test_skipping_lasts_for_the_stay_and_deferring_for_an_hour():
    decisions = [{0: SKIP, 1: CHARGE}, {0: DEFER, 1: CHARGE}, {0: SKIP, 8: CHARGE}]
    assert [day(each).metrics()["charged_kwh"][0] for each in decisions] == [0, 20, 25]


def test_leaving_ends_a_session():
    figures = day({6: CHARGE}).metrics()
    assert (figures["charged_kwh"][0], figures["full_share"][0]) == (10, 0)


def test_at_a_full_station_charge_defers_and_queue_waits():
    for decision, loser in ((CHARGE, PARKED), (QUEUE, QUEUED)):
        status = day({0: decision}, until=1, drivers=2).arrays.cars["status"][0]
        assert sorted(status) == sorted([PLUGGED, loser])


def test_the_queue_is_first_come_first_served_and_those_who_leave_drop_out():
    asks = {hour: QUEUE * (np.arange(5) == driver) for hour, driver in enumerate([2, 4, 0, 3, 1])}
    world = day(asks, drivers=5)
    stays = world.arrays.stays[0, [2, 4, 0, 3, 1], 0]
    assert stays["plugged_at"].tolist() == [0, 2, 4, 6, 7]
    assert stays["charged_kwh"].tolist() == [20, 20, 20, 10, 0]
    assert spent(world)["queueing"] == 0 + 1 + 2 + 3 + 3
    figures = {name: values[0] for name, values in world.metrics().items()}
    expected = {
        "queue_wait_min": 60 * 9 / 5,
        "request_to_full_min_home": 60 * (2 + 3 + 4) / 3,
        "unserved_share": 1 / 5,
        "mean_queue_home": 9 / 24,
        "longest_queue": 2,
        "utilisation_home": 7 / 24,
        "peak_load_kw": 10,
        "revenue": 70 * 0.4,
    }
    assert {name: figures[name] for name in expected} == approx(expected)


def test_a_site_limit_keeps_a_car_waiting_beside_a_free_slot():
    world = day({0: QUEUE}, drivers=3, station={"slots": 3, "site_limit_kw": 25})
    assert world.arrays.history["load_kw"][:5, 0, 0].tolist() == [20, 20, 10, 10, 0]


def test_a_price_applies_from_the_next_hour_and_a_session_keeps_its_own():
    world = started(town(drivers=2, station={"slots": 2})).world
    for decisions in ([CHARGE, DEFER], [DEFER, CHARGE]):
        command = world.blank_command()
        command.decision[:], command.price_per_kwh[:] = decisions, 0.7
        world.step(command)
    assert run(world).arrays.cars["paid"][0] == approx([20 * 0.4, 20 * 0.7])


def test_what_an_outside_station_takes_is_a_cost_and_no_operators_margin():
    world = day({0: CHARGE}, station={"fixed_price_per_kwh": 0.6})
    assert spent(world)["outside_charging"] == approx(20 * 0.6)
    assert world.roles["operator"].num_units == 1
    assert world.metrics()["operator_profit"][0] == 0


def test_a_station_costs_its_distance():
    assert spent(day({0: CHARGE}, station={"y_km": 2}))["access"] == approx(0.5 + 2 * 2.5)


def test_the_office_share_counts_those_who_ask_or_arrive_below_their_threshold():
    # The first driver charges at home and has nothing to decide; of the others, one asks.
    asks = {0: [CHARGE, SKIP, SKIP, SKIP], 8: [SKIP, CHARGE, SKIP, DEFER]}
    assert day(asks, drivers=4).metrics()["office_charge_share"][0] == approx(1 / 3)


def test_the_tail_metrics_are_percentiles_over_the_drivers():
    # Three cars take two hours each at one slot, so they queue for 0, 2 and 4 hours.
    figures = day({0: QUEUE}, drivers=3).metrics()
    assert figures["driver_queue_p95_hours"] == approx(3.8)
    assert figures["driver_cost_p95"] == approx(20 * 0.4 + 2 + 0.5 + 3.8)
