import numpy as np
import pytest

from voltarena.data.days import days_of, pick_day
from voltarena.data.records import Dated

SPLITS = ("train", "validation", "test")


def dated(count, first="2024-01-01", file="days.csv"):
    return Dated(file, np.datetime64(first) + np.arange(count).astype("timedelta64[D]"))


@pytest.mark.parametrize("count", [3, 4, 7, 28, 365])
def test_splits_share_no_day_and_seeds_visit_them_all(count):
    data = dated(count)
    played = [
        pick_day(data, 10**10 + n, split)
        for split in SPLITS
        for n in range(len(days_of(data, split)))
    ]
    assert sorted(played) == list(range(count))
    assert max(days_of(data, "train")) < days_of(data, "validation")[0] < days_of(data, "test")[0]


def test_two_days_keep_the_test_day_apart():
    assert [pick_day(dated(2), 5, split) for split in SPLITS] == [0, 0, 1]


def test_one_day_serves_all_splits_and_says_so_once(caplog):
    assert [pick_day(dated(1, file="single.csv"), 5, split) for split in SPLITS] == [0, 0, 0]
    assert caplog.text.count("single.csv holds one day") == 1


def test_a_week_of_training_stays_out_of_the_other_splits():
    data = dated(100)
    assert max(pick_day(data, seed, "train", span_days=7) for seed in range(100)) + 6 == 69


def test_prices_follow_the_demands_date_when_they_have_it():
    prices, trips, other_year = dated(366), dated(10, "2024-02-01"), dated(10, "2022-02-01")
    for seed in range(5):
        date = trips.days[pick_day(trips, seed, "test")]
        assert prices.days[pick_day(prices, seed, "test", along=trips)] == date
        assert pick_day(prices, seed, "test", along=other_year) in days_of(prices, "test")
