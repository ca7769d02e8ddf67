"""Each layout is a publisher's, filled with a made-up ride."""

import pytest

from voltarena.errors import InputError

PLAIN = "time,o_lat,o_lon,d_lat,d_lon,passengers\n"
#: All describe a ride at 14:30 on 15 March 2015, from 40.7, -74.0 to 40.8, -73.9.
LAYOUTS = {
    "TLC yellow": "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,passenger_count,"
    "pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude\n"
    "2,2015-03-15 14:30:00,2015-03-15 14:50:00,1,-74.0,40.7,-73.9,40.8",
    "TLC 2009": "Trip_Pickup_DateTime,Trip_Dropoff_DateTime,Start_Lon,Start_Lat,End_Lon,End_Lat\n"
    "2015-03-15 14:30:00,2015-03-15 14:50:00,-74.0,40.7,-73.9,40.8",
    "Chicago": "Trip ID,Trip Start Timestamp,Trip End Timestamp,Pickup Centroid Latitude,"
    "Pickup Centroid Longitude,Dropoff Centroid Latitude,Dropoff Centroid Longitude\n"
    "a1,03/15/2015 02:30:00 PM,03/15/2015 02:45:00 PM,40.7,-74.0,40.8,-73.9",
    "Chicago, points only": "Trip Start Timestamp,Pickup Centroid Location,"
    "Dropoff Centroid  Location\n"
    "2015-03-15T14:30:00.000,POINT (-74.0 40.7),POINT (-73.9 40.8)",
    "date and time apart": "Datum;Uhrzeit;lat_from;lng_from;lat_to;lng_to;Personen\n"
    "15.03.2015;14:30;40,7;-74,0;40,8;-73,9;1",
    "date and time in parts": "year,month,day,hour,minute,o_lat,o_lon,d_lat,d_lon\n"
    "2015,3,15,14,30,40.7,-74.0,40.8,-73.9",
    "parts beside the whole": "year,month,day,"
    + PLAIN
    + "1999,1,1,2015-03-15 14:30,40.7,-74.0,40.8,-73.9,1",
    "requested before pick-up": "pickupTime,requestTime,originLat,originLng,destLat,destLng\n"
    "2015-03-15 14:39,2015-03-15 14:30,40.7,-74.0,40.8,-73.9",
    "UTC": PLAIN + "2015-03-15T18:30Z,40.7,-74.0,40.8,-73.9,1",
    "local offset": PLAIN + "2015-03-15T14:30-04:00,40.7,-74.0,40.8,-73.9,1",
    "foreign offset": PLAIN + "2015-03-16T00:00+05:30,40.7,-74.0,40.8,-73.9,1",
    "nested JSON": [
        {
            "time": "2015-03-15 14:30",
            "origin": {"lat": 40.7, "lon": -74},
            "destination": {"lat": 40.8, "lon": -73.9},
        }
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    requests, summary = read("requests", LAYOUTS[layout])
    assert (str(requests.days[0]), requests.minute[0]) == ("2015-03-15", 870)
    assert requests.origin_lat_lon.tolist() == [[40.7, -74]]
    assert requests.destination_lat_lon.tolist() == [[40.8, -73.9]]
    assert requests.passengers.tolist() == [1]
    assert bool(summary["warnings"]) == (layout in ("UTC", "foreign offset"))


def test_a_chosen_zone_replaces_the_guess(read):
    requests, summary = read("requests", LAYOUTS["UTC"], timezone="UTC")
    assert (requests.minute[0], summary["warnings"]) == (1110, [])
    with pytest.raises(InputError, match="Did you mean 'Europe/Oslo'"):
        read("requests", LAYOUTS["UTC"], timezone="Europe/Olso")


def test_faulty_rides_are_dropped_and_the_rest_sorted(read):
    requests, summary = read(
        "requests",
        PLAIN + "2015-03-16 09:00,40.7,-74,40.8,-73.9,3\n"
        "2015-03-15 10:00,40.7,-74,40.8,-73.9,0\n"
        "2015-03-15 08:00,40.7,-74,40.8,-73.9,2\n"
        "2015-03-15 08:00,0,0,40.8,-73.9,1\n"
        "2015-03-15 08:00,40.7,-74,4.08,-73.9,1\n"
        "2015-03-15 08:00,40.7,-74,40.8,-73.9,208\n"
        "Total,,,,,215\n",
    )
    assert requests.passengers.tolist() == [2, 1, 3]
    assert list(summary["dropped_by_reason"].values()) == [1, 1, 1, 1]
    assert requests.minute[requests.on(0, 480, 600)].tolist() == [480]
    assert requests.minute[requests.on(1)].tolist() == [540]


def test_a_stray_date_is_not_an_episode(read):
    ride = " 08:00,40.7,-74,40.8,-73.9,1\n"
    requests, summary = read("requests", PLAIN + f"2009-01-01{ride}" + f"2015-03-15{ride}" * 20)
    assert (len(requests.days), len(requests.minute), summary["rows"]) == (1, 20, 21)
    assert "2009-01-01" in summary["notes"][0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tpep_pickup_datetime,PULocationID,DOLocationID\n2024-01-01 00:57,186,79", "--zones FILE"),
        (PLAIN + "480,40.7,-74,40.8,-73.9,1", "'480' is not a time"),
        (PLAIN + "45000,40.7,-74,40.8,-73.9,1\n45060,40.7,-74,40.8,-73.9,1", "whole numbers"),
        (
            PLAIN.replace("time", "date") + "2024-01-01,40.7,-74,40.8,-73.9,1\n" * 2,
            "no times of day",
        ),
    ],
)
def test_rides_without_places_or_times_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read("requests", text)
