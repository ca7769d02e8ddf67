import json

import pytest

FILES = {
    "chargers": "Name;Lat;Lon;Ladepunkte;kW\n=1+1;50,9;6,9;2;3,7\n[red]B;50,8;6,"
    "9;1;50\nC;0;0;1;50\n",
    "prices": "Zeit;Preis [ct/kWh]\n"
    + "".join(f"27.10.2024 {hour}:00;{n},5\n" for n, hour in enumerate([0, 1, 2, *range(2, 24)])),
    "requests": "time,o_lat,o_lon,d_lat,d_lon\n2015-03-15T18:30:00.250Z,40.7,-74,40.8,-73.9\n",
    "trips": "start_time,end_time,from_id,to_id,from_lat,from_lon,to_lat,to_lon\n"
    "3/15/24 14:30,3/15/24 14:40,007,8,59.9,10.7,59.95,10.7\n",
    "stations": "id,name,lat,lon,docks\n7,Quay,59.9,10.7,12\n",
}


@pytest.fixture
def file(tmp_path):
    def write(kind):
        (tmp_path / "in.csv").write_text(FILES[kind], encoding="utf-8")
        return str(tmp_path / "in.csv")

    return write


def test_it_says_what_it_understood(cli, file):
    code, out, _ = cli("import", "chargers", file("chargers"))
    assert code == 0
    for words in ("latitude: Lat", "power: kW", "1 with the position at 0,0 (first in row 4)"):
        assert words in out


def test_json_has_the_promised_keys(cli, file):
    chargers = json.loads(cli("import", "chargers", file("chargers"), "--json")[1])
    assert (chargers["rows"], chargers["dropped"], chargers["plugs"]) == (2, 1, 3)
    prices = json.loads(cli("import", "prices", file("prices"), "--json")[1])
    assert (prices["rows"], prices["dropped"], prices["mean_per_mwh"]) == (25, 0, 125)


@pytest.mark.parametrize("kind", FILES)
def test_a_clean_file_reads_back_to_itself_without_a_doubt(cli, file, tmp_path, kind):
    clean, again = tmp_path / "clean.csv", tmp_path / "again.csv"
    first = json.loads(cli("import", kind, file(kind), "--out", str(clean), "--json")[1])
    second = json.loads(cli("import", kind, str(clean), "--out", str(again), "--json")[1])
    assert (second["rows"], second["dropped"], second["warnings"]) == (first["rows"], 0, [])
    assert second.get("mean_per_mwh") == first.get("mean_per_mwh")
    assert again.read_bytes() == clean.read_bytes()


def test_a_name_is_not_written_as_a_formula(cli, file, tmp_path):
    cli("import", "chargers", file("chargers"), "--out", str(tmp_path / "clean.csv"))
    assert (tmp_path / "clean.csv").read_text().splitlines()[1] == "'=1+1,50.9,6.9,2,3.7"


def test_options_reach_the_reader(cli, file):
    options = "--column", "plugs=", "--bounds", "50.85,6,51,7", "--unit", "W", "--json"
    summary = json.loads(cli("import", "chargers", file("chargers"), *options)[1])
    assert (summary["plugs"], summary["total_power_kw"]) == (1, pytest.approx(0.0037))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--column", "Lat"], "ROLE=NAME"),
        (["--gaps", "fill"], "--gaps does not apply to chargers"),
        (["--busiest", "3"], "--busiest does not apply to chargers"),
        (["--bounds", "51,6,50,7"], "south, west, north, east"),
        (["--area", "Köln"], "--column area=NAME"),
    ],
)
def test_a_bad_option_exits_2(cli, file, options, cause):
    code, out, err = cli("import", "chargers", file("chargers"), *options)
    assert (code, out) == (2, "")
    assert cause in err


def test_it_never_overwrites_its_input(cli, file, tmp_path):
    path = file("chargers")
    assert cli("import", "chargers", path, "--out", path)[0] == 2
    assert (tmp_path / "in.csv").read_text(encoding="utf-8") == FILES["chargers"]


def test_an_unknown_kind_names_the_nearest(cli, file):
    assert "Did you mean 'prices'" in cli("import", "price", file("prices"))[2]


@pytest.mark.parametrize("kind", FILES)
def test_every_kind_has_a_plot(cli, file, tmp_path, kind):
    assert cli("import", kind, file(kind), "--plot", tmp_path / "plot.png")[0] == 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_of_no_known_format_is_refused_before_anything_is_written(cli, file, tmp_path):
    options = "--plot", tmp_path / "plot.doc", "--out", tmp_path / "clean.csv"
    code, _, err = cli("import", "prices", file("prices"), *options)
    assert (code, "must end in .png" in err, (tmp_path / "clean.csv").exists()) == (2, True, False)


def test_a_flat_maps_clean_file_needs_no_option(cli, tmp_path):
    (tmp_path / "in.csv").write_text("x,y,kW\n0,0,22\n3000,4000,22\n")
    cli("import", "chargers", tmp_path / "in.csv", "--crs", "m", "--out", tmp_path / "clean.csv")
    summary = json.loads(cli("import", "chargers", tmp_path / "clean.csv", "--json")[1])
    assert (summary["extent_km"], summary["warnings"]) == (pytest.approx(5), [])
