import numpy as np
import pytest

from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS, TIME, City
from voltarena.envs.episodes import Episodes
from voltarena.envs.loading import load_scenario
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError

HEADER = "started_at,ended_at,start_station_id,start_lat,start_lng,end_station_id,end_lat,end_lng\n"
WEST, EAST = "west,59.9,10.70", "east,59.9,10.80"


@pytest.fixture
def city_of(tmp_path):
    """Ten days: each has a trip east that starts 15 minutes later, and a round trip of 50."""
    path, rows = tmp_path / "trips.csv", []
    for day in range(10):
        date, (hour, minute) = f"2024-03-{day + 11}", divmod(7 * 60 + 15 * day, 60)
        rows.append(f"{date} {hour:02}:{minute:02}:00,{date} 11:00:00,{WEST},{EAST}\n")
        rows.append(f"{date} 11:00:00,{date} 11:50:00,{EAST},{EAST}\n")
    path.write_text(HEADER + "".join(rows))
    fields = {"trips.file": str(path), "fleet.vehicles": 1}
    return lambda changes: City(load_scenario("carsharing-small", fields | changes))


def test_the_papers_day_is_peaked_and_unbalanced_with_trips_of_27_minutes():
    city = City(load_scenario("carsharing-paper"))
    requests = np.concatenate([city.day(seed).requests for seed in range(10)])
    assert len(requests) == 15_000
    assert 15 * requests[:, STEPS].mean() == pytest.approx(27, abs=1)
    hourly = np.bincount(7 + requests[:, TIME] // 4)
    assert min(hourly[8], hourly[18]) > 1.8 * hourly[13]
    morning = requests[requests[:, TIME] < 8]
    net = np.bincount(morning[:, ORIGIN]) - np.bincount(morning[:, DESTINATION])
    assert abs(net).sum() > 0.4 * len(morning)


@pytest.mark.parametrize(("lookahead", "steps_seen"), [(0, 1), (60, 5), (1440, 20)])
def test_lookahead_sets_which_bookings_are_visible(lookahead, steps_seen):
    episodes = Episodes(load_scenario("carsharing-small", lookahead=lookahead), 1)
    episodes.reset([0])
    requests, shown = episodes.instances[0].requests, episodes.world.present().bookings.requests[0]
    assert np.array_equal(shown, requests * (requests[:, [TIME]] < steps_seen))


def test_a_fleet_larger_than_the_parking_is_refused():
    with pytest.raises(InputError, match=r"fleet\.vehicles: a fleet of 19 .* 18 parking spaces"):
        load_scenario("carsharing-small", {"fleet.vehicles": 19})


def test_a_recorded_day_keeps_its_times_and_a_round_trip_its_length(city_of, caplog):
    one_way, round_trip = city_of({}).day(0).requests
    assert (one_way[TIME], one_way[STEPS], round_trip[TIME], round_trip[STEPS]) == (0, 2, 16, 4)
    assert not caplog.text


@pytest.mark.parametrize("resample", [False, True])
def test_test_days_share_no_trip_with_training_days(city_of, resample):
    city = city_of({"trips.resample": resample})
    for split, starts in (("train", range(7)), ("test", (8, 9))):
        days = [city.day(seed).requests for seed in seeds_of(split, 7)]
        assert set(np.concatenate(days)[:, TIME]) == {*starts, 16}
        assert {len(requests) for requests in days} == {80 if resample else 2}


def test_a_file_with_too_few_trips_for_the_fleet_says_what_to_change(city_of, caplog):
    city_of({"fleet.vehicles": 5})
    assert "only 2.0 trips a day" in caplog.text
    assert "trips.resample" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start_hour": 14}, "no trip of the training days"),
        ({"steps": 4, "trips.resample": True}, "the test days have no trip"),
        ({"fleet.vehicles": 7}, "a fleet of 7 does not fit"),
    ],
)
def test_a_file_that_gives_no_episode_is_refused(city_of, changes, message):
    with pytest.raises(InputError, match=message):
        city_of(changes).day(*seeds_of("test", 1))
