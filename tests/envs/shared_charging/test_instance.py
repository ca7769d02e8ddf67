"""Generated days, the scenario's checks, and users' files."""

import numpy as np
import pytest

import voltarena
from voltarena.baselines.shared_charging.greedy import Greedy
from voltarena.baselines.shared_charging.problem_data import ProblemData
from voltarena.baselines.shared_charging.solver import min_total_cost
from voltarena.data.readers import read_prices
from voltarena.data.source import Source
from voltarena.envs.episodes import Episodes, play
from voltarena.envs.seeds import seeds_of
from voltarena.envs.shared_charging.parts.sources import PRICE_SHAPE
from voltarena.envs.shared_charging.state import GUEST, OWN
from voltarena.errors import InputError


def days(changes, seeds):
    """The instances of some seeds, stacked."""
    episodes = Episodes(voltarena.load_scenario("shared-charging-paper", changes), len(seeds))
    episodes.reset(seeds)
    return episodes.world.instances


def test_the_papers_fees_and_windows():
    found = days({}, range(300))
    assert set(found.earliest.flat) == set(range(1, 21))
    assert (found.latest - found.earliest == 4).all()
    assert (found.rent_cents == 150_000).all()
    assert (found.energy_cents[:, GUEST] == 50 * 215).all()
    assert found.energy_cents[:, OWN].mean() / 5000 == pytest.approx(0.59, rel=0.15)
    assert found.company.mean() == 0.5
    assert found.toss.mean() == pytest.approx(0.5, abs=0.05)


def test_layouts_draw_evs_and_chargers_together():
    spread = days({}, range(30))
    close = days({"vehicles.layout": "clustered", "chargers.layout": "central"}, range(30))
    assert np.abs(close.charger_km).max() <= 20 / 6 < np.abs(spread.charger_km).max()
    assert close.vehicle_km.std(axis=1).mean() < 0.8 * spread.vehicle_km.std(axis=1).mean()


@pytest.mark.parametrize("sharing", [True, False])
def test_crowded_days_are_still_feasible(sharing):
    changes = {"vehicles.count": 24, "chargers.count": 2, "sharing": sharing}
    world = Episodes(voltarena.load_scenario("shared-charging-paper", changes), 1).world
    assert all(min_total_cost(ProblemData.of(world.generate(seed), sharing)) for seed in range(5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vehicles.min_kwh": [20, 300]}, "min_kwh: 300 kWh cannot fit"),
        ({"vehicles.min_kwh": [90, 20]}, r"\[low, high\]"),
        ({"vehicles.window_hours": 5}, "last_hour can be 19"),
        ({"vehicles.count": 200}, "infeasible"),
        ({"vehicles.count": 100}, "infeasible"),
        ({"chargers.count": 1, "vehicles.count": 2, "sharing": False}, "without sharing"),
        ({"vehicles.count": 10**6}, "vehicles.count"),
    ],
)
def test_an_impossible_scenario_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        days(changes, [0])


def write_prices(path, currency):
    """Ten days of quarter hours. Day d costs 100 d a MWh, plus 0, 10, 20 and 30 within an hour."""
    rows = [
        f"2024-01-{day:02d} {hour:02d}:{15 * quarter:02d},{100 * day + 10 * quarter}"
        for day in range(1, 11)
        for hour, quarter in np.ndindex(24, 4)
    ]
    path.write_text("\n".join([f"time,price ({currency}/MWh)", *rows]))
    return {"prices.file": str(path)}


def test_a_price_file_is_averaged_by_hour_converted_and_split_by_day(tmp_path):
    changes = write_prices(tmp_path / "prices.csv", "EUR")
    for split, expected in (("train", range(1, 8)), ("test", (9, 10))):
        cents = days(changes, seeds_of(split, 14)).energy_cents[:, OWN]
        per_mwh = np.unique(cents) / 100 / 50 / 11.5 * 1000
        assert per_mwh == pytest.approx([100 * day + 15 for day in expected], abs=0.02)


def test_a_charger_file_gives_its_fastest_plugs_and_bookings_that_fit_them(tmp_path):
    path = tmp_path / "chargers.csv"
    rows = [f"50.{n},7.0,{kw}" for n, kw in enumerate([3.7, 11, 11, 22, 11, 3.7])]
    path.write_text("\n".join(["latitude,longitude,power_kw", *rows]))
    changes = {"chargers.file": str(path), "chargers.count": 4, "vehicles.count": 6}
    found = days(changes, range(5))
    assert (found.power_kw == [11, 11, 22, 11]).all()
    assert np.diff(found.charger_km[0, :, 1]) == pytest.approx(11.12, abs=0.01)
    assert found.min_kwh.max() <= 4 * 22
    with pytest.raises(InputError, match="has 6 plugs"):
        days(changes | {"chargers.count": 7}, [0])


def test_the_price_shape_is_that_of_se3_in_2023(shared_file):
    per_kwh = read_prices(Source(file=str(shared_file("data/entsoe_SE3_2023.csv")))).per_kwh
    assert per_kwh.mean(axis=0) / per_kwh.mean() == pytest.approx(PRICE_SHAPE, abs=0.01)


def test_cologne_chargers_and_swedish_prices_make_a_playable_day(shared_file):
    files = {
        "chargers.file": str(shared_file("data/bnetza_koeln_2022.csv")),
        "prices.file": str(shared_file("data/entsoe_SE3_2023.csv")),
    }
    episodes = play(voltarena.load_scenario("shared-charging-paper", files), Greedy(), range(5))
    assert episodes.metrics()["served_share"].mean() > 0.95


def test_a_drive_too_dear_to_count_is_refused():
    vast = {"area_km": 1000, "detour": 5, "vehicles.travel_cost_per_km": 1e4}
    with pytest.raises(InputError, match="travel_cost_per_km: a drive"):
        voltarena.batch_env("shared-charging-paper", 1, **vast).reset(seed=0)
