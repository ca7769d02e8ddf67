"""Where a file lies: coordinate systems, far-off rows, and the signs of a mix-up."""

import numpy as np
import pytest

from voltarena.errors import InputError

RIDES = "time,o_lat,o_lon,d_lat,d_lon\n" + "".join(
    f"2024-05-14 0{n}:00,48.1{n},11.5{n},48.15,11.6\n" for n in range(1, 8)
)


def test_a_file_says_where_it_lies(read):
    _, summary = read("chargers", "lat,lon,kW\n48.1,11.5,22\n48.14,11.57,22\n48.19,11.6,22")
    assert (summary["centre"], summary["nearest_town"]) == ([48.14, 11.57], "Munich (DE)")
    assert (summary["extent_km"], summary["warnings"]) == (pytest.approx(12.46, abs=0.01), [])


def test_bare_x_and_y_are_warned_of_until_an_option_settles_them(read, untidy):
    _, summary = read("chargers", untidy("swap_xy.csv"))
    swapped, bare = summary["warnings"]
    assert summary["centre"] == [-0.56, 47.47]
    assert "Angers (FR). To swap them, use --column latitude=x --column longitude=y" in swapped
    assert "'x' and 'y' were read as degrees" in bare
    _, summary = read("chargers", untidy("swap_xy.csv"), columns={"lat": "x", "lon": "y"})
    assert (summary["nearest_town"], summary["warnings"]) == ("Angers (FR)", [])
    assert not read("chargers", "X,Y,kW\n-0.56,47.47,22", crs="EPSG:4326")[1]["warnings"]


def test_named_columns_that_are_swapped_are_warned_of(read):
    _, summary = read(
        "requests", RIDES.replace("o_lat,o_lon,d_lat,d_lon", "o_lon,o_lat,d_lon,d_lat")
    )
    assert "swapped it would be in Munich" in summary["warnings"][0]
    with pytest.raises(InputError, match="unless the two are swapped"):
        read("chargers", "lat,lon\n-122.4,37.8")


def test_one_swapped_ride_is_dropped(read, untidy):
    requests, summary = read("requests", untidy("swap_rides.csv"))
    assert summary["dropped_by_reason"] == {"with latitude and longitude swapped": 1}
    assert (len(requests.minute), summary["extent_km"] < 10) == (7, True)


@pytest.mark.parametrize(
    ("ride", "reason"),
    [
        ("48.1,-11.5,48.15,-11.6", "wrong sign"),
        ("4.81,11.5,4.815,11.6", "from the rest of the file"),
        ("52.5,13.4,52.4,13.3", "from the rest of the file"),
    ],
)
def test_other_far_off_rides_are_dropped(read, ride, reason):
    _, summary = read("requests", f"{RIDES}2024-05-14 09:00,{ride}\n")
    assert [reason in each for each in summary["dropped_by_reason"]] == [True]


def test_a_far_off_station_takes_its_trips_along(read):
    header = "time,from_id,to_id,from_lat,from_lon,to_lat,to_lon\n"
    trips = "".join(f"2024-05-14 0{n}:00,1,2,40.7,-74,40.75,-73.98\n" for n in range(8))
    found, summary = read("trips", f"{header}{trips}2024-05-14 09:00,1,9,40.7,-74,45.5,-73.57")
    assert (found.stations.id, summary["dropped"]) == (("1", "2"), 1)


def test_the_towns_of_a_register_are_no_outliers(read, untidy):
    assert read("chargers", untidy("three_towns.csv"))[1]["dropped"] == 0
    paris = "".join(f"48.8{n},2.3{n}\n" for n in range(30))
    assert (
        read("chargers", f"lat,lon\n{paris}-20.88,55.45\n-20.89,55.46\n-20.9,55.5")[1]["sites"]
        == 31
    )


@pytest.mark.parametrize(
    ("content", "crs"),
    [
        ("x,y\n356561.6,5645281.9", "EPSG:25832"),
        ("Rechtswert;Hochwert;lat;lon\n356561,6;5645281,9;1;2", "25832"),
        ("geometry,kW\nPOINT (356561.6 5645281.9),22", "epsg:25832"),
        (
            {
                "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}},
                "features": [
                    {"type": "Feature", "geometry": {"coordinates": [356561.6, 5645281.9]}}
                ],
            },
            None,
        ),
    ],
)
def test_projected_coordinates(read, content, crs):
    chargers, _ = read("chargers", content, crs=crs)
    assert chargers.site_lat_lon[0] == pytest.approx([50.9413, 6.9583], abs=2e-4)


@pytest.mark.parametrize(
    ("content", "crs", "cause"),
    [
        ("x,y\n356561,5645281", "EPSG:99999", "unknown projection 'EPSG:99999'"),
        ("x,y\n6.9,50.9", "EPSG:25832", "looks like degrees"),
        ("x,y\n356561,5645281", "EPSG:4326", "not a latitude and longitude in degrees$"),
    ],
)
def test_a_wrong_projection_is_named(read, content, crs, cause):
    with pytest.raises(InputError, match=cause):
        read("chargers", content, crs=crs)


def test_trips_in_a_projection_are_not_taken_to_have_no_positions(read):
    text = "time,from_id,to_id,from_x,from_y,to_x,to_y\n08:00,1,2,356561,5645281,357561,5645281"
    with pytest.raises(InputError, match="--crs"):
        read("trips", text)
    assert read("trips", text, crs="25832")[1]["nearest_town"] == "Köln (DE)"


def test_kilometres_are_read_with_the_option_and_warned_of_without(read, untidy):
    assert any(
        "--crs" in line and "km" in line
        for line in read("requests", untidy("planar.csv"))[1]["warnings"]
    )
    _, summary = read("requests", untidy("planar.csv"), crs="km")
    assert summary["median_ride_km"] == pytest.approx(np.hypot(1.2, 0.6), rel=1e-4)
    assert (summary["centre"], summary["warnings"]) == (None, [])


@pytest.mark.parametrize(("names", "far"), [("x_km,y_km", 1), ("X (m),Y (m)", 1000)])
@pytest.mark.parametrize("north", [0, 5645])
def test_a_header_may_state_the_unit_of_a_flat_map(read, names, far, north):
    _, summary = read(
        "chargers", f"{names},kW\n0,{north * far},22\n{3 * far},{(north + 4) * far},22"
    )
    assert (summary["sites"], summary["extent_km"]) == (2, pytest.approx(5, rel=1e-3))
