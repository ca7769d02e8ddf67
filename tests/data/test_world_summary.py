"""A run on a user's files says what world came of them."""

import json

import pytest

import voltarena
from voltarena.envs.episodes import probe_of


@pytest.fixture
def evaluate(save, untidy):
    def run(world, block, name, **settings):
        content = untidy(name) if name.endswith(".csv") else name
        scenario = voltarena.load_scenario(f"{world}-small", {block: save(content)} | settings)
        result = voltarena.evaluate(scenario, "rule", 1, time_limit=1)
        return "\n".join(result["world_summary"]), "\n".join(result["warnings"])

    return run


def test_a_scenario_without_files_says_nothing():
    assert (
        not {"world_summary", "warnings"}
        & voltarena.evaluate("dial-a-ride-small", "rule", 1).keys()
    )


def test_of_a_national_register_the_played_town_is_named(evaluate):
    lines, warnings = evaluate("dial-a-ride", "chargers", "three_towns.csv")
    assert "London" in lines
    assert "16 plugs at 4 of the file's 10 sites (Southtown0, " in lines
    assert "only its densest area is played, around London (GB)" in warnings


def test_commuters_settle_in_a_town_and_not_between_two(evaluate):
    lines, warnings = evaluate("commuter", "chargers", "two_towns.csv")
    assert "3 of the file's 8 sites" in lines
    assert "chargers.centre" in warnings


def test_shared_chargers_of_several_towns_are_no_system(evaluate):
    _, warnings = evaluate(
        "shared-charging", "chargers", "three_towns.csv", **{"chargers.count": 17}
    )
    assert "too far to be one system" in warnings


def test_stations_in_another_city_are_no_system(evaluate):
    places = ["37.78,-122.4", "37.79,-122.41", "37.77,-122.42", "37.33,-121.89"]
    text = "id,lat,lon\n" + "\n".join(f"{n},{at}" for n, at in enumerate(places))
    lines, warnings = evaluate("carsharing", "stations", text)
    assert "all of the file's 4 stations" in lines
    assert "1 of 4 stations lie 67 km or more from the rest" in warnings
    assert "around San Jose (US), and not San Francisco (US)" in warnings


def test_kilometres_read_as_degrees_serve_nobody(evaluate):
    assert "Nobody is served" in evaluate("dial-a-ride", "requests", "planar.csv")[1]
    lines, warnings = evaluate("dial-a-ride", "requests", "planar.csv", **{"requests.crs": "km"})
    assert "on a flat map" in lines
    assert "Nobody is served" not in warnings
    assert "No vehicle ever needs to charge" in warnings


def test_a_swapped_ride_moves_no_depot(save, untidy):
    scenario = voltarena.load_scenario("dial-a-ride-small", requests=save(untidy("swap_rides.csv")))
    assert abs(probe_of(scenario).world.network.depot_km).max() < 10


def test_few_trips_need_no_charging(evaluate):
    assert (
        "No vehicle needs to charge"
        in evaluate("carsharing", "trips", "twice_trips.csv", **{"fleet.vehicles": 6})[1]
    )


@pytest.mark.parametrize("command", ["evaluate", "train"])
def test_the_lines_reach_the_terminal_the_result_and_the_report(
    cli, save, untidy, tmp_path, command
):
    file, out = save(untidy("money_ore.csv")), tmp_path / "run"
    budget = ["--policy", "rule", "--episodes", 1] if command == "evaluate" else ["--steps", 500]
    code, printed, _ = cli(
        command, "dial-a-ride-small", "--set", f"prices.file={file}", "--out", out, *budget
    )
    assert code == 0
    assert cli("report", out)[0] == 0
    stored = json.loads((out / "result.json").read_text())
    for text in (printed, str(stored), (out / "report.html").read_text()):
        assert "Mean price: 0.0696 EUR a kWh" in text
        assert "the money was taken to be SEK" in text
