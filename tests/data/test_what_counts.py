"""Each ride and each public plug for cars counts once, and nothing else does."""

import pytest

from voltarena.errors import InputError

RIDE = "40.7,-74,40.8,-73.9"


def test_repeated_ride_ids(read, untidy):
    trips, summary = read("trips", untidy("twice_trips.csv"))
    assert (len(trips.minute), summary["dropped_by_reason"]["repeating a ride's id"]) == (3, 3)


def test_an_id_at_another_time_is_another_ride(read):
    rows = (
        "1,05-14 08:00:00",
        "1,05-14 08:00:00.250",
        "1,05-15 08:00",
        ",05-15 09:00",
        ",05-15 09:00",
    )
    text = "".join(f"{row.replace(',', ',2024-')},{RIDE}\n" for row in rows)
    requests, summary = read("requests", "request_id,time,o_lat,o_lon,d_lat,d_lon\n" + text)
    assert (len(requests.minute), summary["dropped"]) == (4, 1)
    assert "at another time or place, and are kept: 1" in summary["warnings"][0]


def test_a_file_without_ids_that_holds_its_rows_twice_is_warned_of(read):
    text = "".join(f"2024-05-14 0{hour}:00,{RIDE}\n" for hour in range(5))
    _, summary = read("requests", "time,o_lat,o_lon,d_lat,d_lon\n" + text * 2)
    assert "rows twice" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("request_time", (25200, 30600, 61000), {}),
        ("rq_time", (25200.0, 30600.0, 61000.0), {}),
        ("time (min)", (420, 510, 61000 / 60), {}),
        ("departure_time_s", (25200, 30600, 61000), {}),
        ("time", (7, 8.5, 61000 / 3600), {"time_unit": "h"}),
    ],
)
def test_times_counted_from_midnight(read, header, cells, options):
    text = f"{header},o_lat,o_lon,d_lat,d_lon\n" + "".join(f"{cell},{RIDE}\n" for cell in cells)
    assert read("requests", text, **options)[0].minute == pytest.approx([420, 510, 61000 / 60])


def test_seconds_after_midnight(read, untidy):
    assert (60 * read("requests", untidy("refuse_seconds.csv"))[0].minute).round().tolist() == [
        25200,
        30600,
        61000,
    ]


def test_ocpi_has_a_plug_for_each_evse(read, untidy):
    assert read("chargers", untidy("ocpi.json"))[0].power_kw.tolist() == [22] * 4 + [150] * 2


def test_ocpi_keeps_what_stands_at_its_strongest_connector(read):
    def evse(uid, status, *connectors):
        names = "power_type", "max_voltage", "max_amperage"
        listed = [dict(zip(names, each, strict=True)) for each in connectors]
        return {"uid": uid, "status": status, "connectors": listed}

    evses = [
        evse("1", "OUTOFORDER", ("AC_1_PHASE", 230, 16), ("AC_3_PHASE", 400, 16)),
        evse("2", "REMOVED", ("DC", 500, 100)),
        evse("3", "PLANNED", ("DC", 500, 100)),
        *(evse(f"4-{n}", "CHARGING", ("AC_1_PHASE", 230, 32)) for n in range(70)),
    ]
    location = {"id": "A", "coordinates": {"latitude": "52.1", "longitude": "5.1"}, "evses": evses}
    for document in (
        {"data": location},
        [location, location, location | {"id": "B", "publish": False}],
    ):
        assert read("chargers", document)[0].power_kw.tolist() == [11] + [7.4] * 70


def test_a_way_is_a_site(read, untidy):
    summary = read("chargers", untidy("overpass_center.json"))[1]
    assert (summary["plugs"], summary["sites"], summary["total_power_kw"]) == (8, 2, 1844)


CORNERS = [{"lat": 50.1, "lon": 8.6}, {"lat": 50.1002, "lon": 8.6004}, {"lat": 50.1, "lon": 8.6004}]


@pytest.mark.parametrize(
    "shape",
    [
        {"nodes": [0, 1, 2]},
        {"geometry": CORNERS},
        {"bounds": {"minlat": 50.1, "minlon": 8.6, "maxlat": 50.1002, "maxlon": 8.6004}},
    ],
)
def test_its_corners_are_no_chargers(read, shape):
    way = {
        "type": "way",
        "id": 1,
        "tags": {"amenity": "charging_station", "capacity": "4"},
        **shape,
    }
    nodes = [{"type": "node", "id": n, **corner} for n, corner in enumerate(CORNERS)]
    chargers, _ = read("chargers", {"elements": [way, *nodes]})
    assert chargers.lat_lon.round(5).tolist() == [[50.1001, 8.6002]] * 4


def test_bicycle_chargers_and_private_ones(read, untidy):
    _, summary = read("chargers", untidy("notcars_osm.geojson"))
    assert (summary["plugs"], "--keep-private" in summary["warnings"][0]) == (2, True)
    assert read("chargers", untidy("notcars_osm.geojson"), keep_private=True)[1]["plugs"] == 6


@pytest.mark.parametrize(
    ("columns", "counts", "does_not"),
    [
        ("Access Code", "public", "private"),
        ("access", "customers", "no"),
        ("UsageTypeID", "4", "2"),
        ("is_public", "true", "false"),
        ("station_deux_roues", "false", "true"),
        ("bicycle,socket:type2", "yes,1", "yes,"),
        ("Vehicle type", "car and bike", "e-bike"),
    ],
)
def test_other_words_for_the_same(read, columns, counts, does_not):
    chargers, _ = read("chargers", f"lat,lon,{columns}\n50.9,6.9,{counts}\n50.8,6.9,{does_not}")
    assert chargers.site_lat_lon.tolist() == [[50.9, 6.9]]


def test_a_file_of_private_chargers_names_the_option(read):
    with pytest.raises(InputError, match=r"every charger is private.*--keep-private"):
        read("chargers", "lat,lon,access\n50.9,6.9,private")


def test_a_log_of_sessions_has_each_port_once(read, untidy):
    assert read("chargers", untidy("sessions.csv"))[1]["plugs"] == 2
    rows = (f"s{n},CP1,{n % 3},2024-05-0{n + 1} 08:30,{n},56.46,-2.97" for n in range(9))
    text = "Session ID,CP ID,Connector,Start Time,Total kWh,lat,lon\n" + "\n".join(rows)
    assert read("chargers", text)[1]["plugs"] == 3


def test_a_register_with_dates_is_no_log(read):
    text = "lat,lon,kW,start date,end date\n" + "50.9,6.9,22,2020-01-01,2030-01-01\n" * 2
    assert read("chargers", text)[1]["plugs"] == 2


def test_plugs_that_share_a_devices_power_are_named(read, untidy):
    chargers, summary = read("chargers", untidy("shared_bnetza.csv"))
    assert chargers.power_kw.tolist() == [150, 150]
    assert "150 kW for 150 + 150 kW); each plug is played at its own" in summary["warnings"][0]
    chargers, summary = read("chargers", untidy("shared_bnetza.csv"), split_power=True)
    assert (chargers.power_kw.tolist(), summary["warnings"]) == ([75, 75], [])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("CP ID,Connector,Start Date,Start Time,Total kWh", "7,1,{day}/05/2024,09:00,6"),
        ("Charge Box ID,Connector ID,Date,Energy Provided (kWh)", "B,1,05/{day}/2024,6"),
    ],
)
def test_a_log_with_its_dates_in_a_column_of_their_own(read, header, cells):
    rows = "".join(f"{cells.format(day=day)},52.5,13.4\n" for day in range(13, 19))
    assert read("chargers", f"{header},Latitude,Longitude\n{rows}")[1]["plugs"] == 1


def test_an_ocpi_location_without_evses_has_no_plug(read):
    evses = [{"uid": "1", "connectors": [{"max_electric_power": 22_000}]}]
    places = [
        {"id": str(n), "coordinates": {"latitude": 52.5 + n / 100, "longitude": 13.4}, **more}
        for n, more in enumerate([{"evses": evses}, {"evses": []}, {}])
    ]
    assert read("chargers", places)[0].power_kw.tolist() == [22]


@pytest.mark.parametrize(("copies", "kept"), [(1, 2001), (2, 2000)])
def test_rides_without_ids_that_share_a_millisecond_are_one_unless_it_is_rare(read, copies, kept):
    rows = [f"2024-05-14 08:{n // 60:02}:{n % 60:02}.123,{RIDE}\n" for n in range(2000)]
    text = "time,o_lat,o_lon,d_lat,d_lon\n" + "".join(rows * copies) + rows[0]
    assert len(read("requests", text)[0].minute) == kept
