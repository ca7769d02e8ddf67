"""Each layout is an operator's, filled with made-up trips and stations."""

import pytest

from voltarena.errors import InputError


def gbfs(version, ids=("7", "8"), short_names=("x", "y")):
    def text(words):
        return [{"text": words, "language": "en"}] if version == 3 else words

    stations = [
        {"station_id": id_, "name": text(name), "short_name": text(short), "lat": lat, "lon": 10.7}
        | {"capacity": 12, "rental_methods": ["KEY"], "rental_uris": {"ios": "app://"}}
        for id_, short, name, lat in zip(
            ids, short_names, ("Quay", "Park"), (59.9, 59.95), strict=True
        )
    ]
    return {"last_updated": 1, "ttl": 10, "data": {"stations": stations}}


STATION_LISTS = {
    "GBFS 1": gbfs(1, (7, 8)),
    "GBFS 2, trips by short name": gbfs(2, ("a-1", "b-2"), ("7", "8")),
    "GBFS 3": gbfs(3),
    "GBFS, renumbered": gbfs(2, ("8", "7")),
    "Helsinki": "FID,ID,Nimi,Name,Kapasiteet,x,y\n1,7,Laituri,Quay,12,10.7,59.9\n2,8,Puisto,"
    "Park,12,10.7,59.95",
    "Bluebikes": "Last Updated,6/1/2024\nNumber,NAME,Lat,Long,Total Docks\n7,Quay,59.9,10.7,"
    "12\n8,Park,59.95,10.7,12",
}
#: All describe a trip of 10 minutes from Quay to Park, at 14:30 on 15 March 2024.
LAYOUTS = {
    "Citi Bike, Divvy, Bluebikes and Bay Wheels": "ride_id,rideable_type,started_at,ended_at,"
    "start_station_name,start_station_id,end_station_name,end_station_id,start_lat,start_lng,"
    "end_lat,end_lng\nA1,e,2024-03-15 14:30:00,2024-03-15 14:40:00,Quay,7,Park,8,59.9,10.7,"
    "59.95,10.7"
    "\nA2,e,2024-03-15 14:30:00,2024-03-15 14:40:00,Quay,7,,,59.9,10.7,59.91,10.7",
    "Citi Bike, old": "tripduration,starttime,stoptime,start station id,start station name,"
    "end station id,end station name\n600,3/15/2024 14:30,3/15/2024 14:40,7.0,Quay,8.0,Park",
    "Divvy, old": "trip_id,start_time,end_time,tripduration,from_station_id,from_station_name,"
    'to_station_id,to_station_name\n1,2024-03-15 14:30,2024-03-15 14:40,"600.0",7,Quay,8,Park',
    "Bay Wheels, old": "duration_sec,start_time,start_station_id,start_station_name,end_station_id,"
    "end_station_name\n600,2024-03-15 14:30:00.0000,7,Quay,8,Park",
    "Bergen": "started_at,ended_at,duration,start_station_id,start_station_name,end_station_id,"
    "end_station_name\n2024-03-15 13:30:00.000000+00:00,2024-03-15 13:40:00+00:00,600,7,Quay,"
    "8,Park",
    "Helsinki": "Departure,Return,Departure station id,Departure station name,Return station id,"
    "Return station name,Covered distance (m),Duration (sec.)\n"
    "2024-03-15T14:30:00,2024-03-15T14:40:04,007,Quay,008,Park,2043,600",
    "Toronto": "Trip Id,Trip  Duration,Start Station Id,Start Time,Start Station Name,"
    "End Station Id,"
    "End Time,End Station Name\n1,600,7,03/15/2024 14:30,Quay,8,03/15/2024 14:40,Park",
    "London": "Number,Start date,Start station number,Start station,End date,End station number,"
    "End station,Total duration,Total duration (ms)\n"
    "1,2024-03-15 14:30,007,Quay,2024-03-15 14:40,008,Park,10m 0s,600000",
    "Flinkster": "DATE_BOOKING;DATE_FROM;DATE_UNTIL;DISTANCE;START_RENTAL_ZONE;END_RENTAL_ZONE\n"
    "2024-03-01 09:00;2024-03-15 14:30;2024-03-15 14:40;14;Quay;Park",
    "names only": "Date;Start time;End time;From;To\n15.03.2024;14:30;14:40;Quay;Park",
    "origin and destination": "departure,origin,destination,duration\n2024-03-15 14:30,Quay,"
    "Park,0:10:00",
}
IDS = "start_time,end_time,start_station_id,end_station_id\n"


@pytest.mark.parametrize(
    ("layout", "station_list"),
    [*((layout, "GBFS 3") for layout in LAYOUTS), *(("Toronto", name) for name in STATION_LISTS)],
)
def test_layouts(read, layout, station_list):
    listed, _ = read("stations", STATION_LISTS[station_list])
    trips, _ = read("trips", LAYOUTS[layout], listed)
    assert (str(trips.days[0]), *trips.minute, *trips.duration_min) == ("2024-03-15", 870, 10)
    ends = [trips.origin[0], trips.destination[0]]
    assert [trips.stations.name[end] for end in ends] == ["Quay", "Park"]
    assert trips.stations.lat_lon[ends].tolist() == [[59.9, 10.7], [59.95, 10.7]]
    assert trips.stations.capacity.tolist() == [12, 12]


def test_trips_without_positions_ask_for_a_station_list(read):
    trips, summary = read("trips", LAYOUTS["Helsinki"])
    assert trips.distance_km.tolist() == [2.043]
    assert "stations.file" in summary["warnings"][0]
    other_city, _ = read("stations", "id,lat,lon\n1,40.7,-74")
    with pytest.raises(InputError, match="none of its stations"):
        read("trips", LAYOUTS["Helsinki"], other_city)


def test_the_busiest_stations_keep_the_trips_between_them(read):
    pairs = ["c,b", "b,c", "c,c", "a,c", "d,b"]
    text = IDS + "".join(
        f"2024-03-15 14:3{n},2024-03-15 15:00,{pair}\n" for n, pair in enumerate(pairs)
    )
    trips, summary = read("trips", text, None, 2)
    assert trips.stations.id == ("c", "b")
    assert (trips.origin.tolist(), trips.destination.tolist()) == ([0, 1, 0], [1, 0, 0])
    assert (summary["dropped"], summary["round_trips"]) == (2, 1)


def test_durations_span_clock_changes(read):
    listed, _ = read("stations", gbfs(2))
    text = IDS + (
        "2024-03-31 01:50,2024-03-31 03:10,7,8\n"
        "2024-10-27 02:50,2024-10-27 02:10,7,8\n"
        "2024-10-27 12:50,2024-10-27 12:10,7,8\n"
    )
    trips, summary = read("trips", text, listed)
    assert (trips.duration_min.tolist(), summary["dropped"]) == ([20, 20], 1)


def test_a_bare_duration_needs_its_unit(read):
    text = "start_time,duration,from_id,to_id\n2024-03-15 14:30,90,7,8"
    with pytest.raises(InputError, match=r"no unit.*--unit"):
        read("trips", text)
    assert read("trips", text, unit="s")[0].duration_min.tolist() == [1.5]


def test_free_floating_trips_get_stations(read):
    rows = (f"2024-03-15 14:30,{59.9 + n * 1e-5:.5f},10.7,59.95,10.7\n" for n in range(1100))
    trips, summary = read("trips", "time,start_lat,start_lon,end_lat,end_lon\n" + "".join(rows))
    assert (summary["rows"], len(trips.stations.id)) == (1100, 4)
    assert "square of 0.5 km" in summary["warnings"][0]


def test_station_status_is_told_from_station_information(read):
    with pytest.raises(InputError, match="station_information"):
        read("stations", {"data": {"stations": [{"station_id": "1", "num_bikes_available": 3}]}})
