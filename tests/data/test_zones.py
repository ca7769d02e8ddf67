"""Records that name zones, and Parquet. The zones and rides are made up."""

import io

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from voltarena.errors import InputError

#: Each zone is a triangle, with its right angle at this longitude and latitude.
CORNERS = {141: (-73.96, 40.76), 233: (-73.98, 40.74), 4: (-73.98, 40.72), 249: (-74.01, 40.73)}


def ring(zone, project=lambda x, y: (x, y)):
    x, y = CORNERS[zone]
    return [list(project(*at)) for at in ((x, y), (x + 0.01, y), (x, y + 0.01), (x, y))]


def geojson(id_name="LocationID", **options):
    features = [
        {
            "type": "Feature",
            "properties": {"OBJECTID": n, id_name: str(zone), "zone": f"Zone {n}"},
            "geometry": {"type": "MultiPolygon", "coordinates": [[ring(zone, **options)]]},
        }
        for n, zone in enumerate(CORNERS, 1)
    ]
    return {"type": "FeatureCollection", "features": features}


def is_inside(lat_lon, zone):
    offset = lat_lon[..., ::-1] - CORNERS[zone]
    return bool((offset > -1e-5).all() and (offset.sum(axis=-1) < 0.01001).all())


def parquet(frame):
    frame.to_parquet(content := io.BytesIO(), index=False)
    return content.getvalue()


IN_FEET = geojson(project=Transformer.from_crs(4326, 2263, always_xy=True).transform)
ZONE_FILES = {
    "GeoJSON": geojson(),
    "GeoJSON in feet": IN_FEET | {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::2263"}}},
    "centres": "LocationID,lat,lon\n" + "\n".join(f"{z},{y},{x}" for z, (x, y) in CORNERS.items()),
    "WKT": "the_geom,location_id\n"
    + "\n".join(
        f'"MULTIPOLYGON ((({", ".join(f"{x} {y}" for x, y in ring(zone))})))",{zone}'
        for zone in CORNERS
    ),
}


@pytest.mark.parametrize("zones", ZONE_FILES)
def test_rides_lie_in_their_zones(read, save, untidy, zones):
    text = untidy("refuse_zones.csv") + b"2024-05-14 10:00:00,2024-05-14 10:20:00,1,4,265\n"
    requests, summary = read("requests", text, zones=str(save(ZONE_FILES[zones], "zones")))
    assert all(map(is_inside, requests.origin_lat_lon, (141, 4)))
    assert all(map(is_inside, requests.destination_lat_lon, (233, 249)))
    assert (requests.passengers.tolist(), summary["dropped"], summary["warnings"]) == (
        [1, 2],
        1,
        [],
    )


@pytest.mark.parametrize(
    ("zones", "cause"),
    [
        ("LocationID,Borough,Zone\n4,Manhattan,A", "has no outline or position for its zones"),
        ("zone_id,lat,lon\n7,40.7,-74", "none of the zones in 'PULocationID'"),
        (IN_FEET, "is not in degrees.*--crs"),
    ],
)
def test_a_refusal_names_what_the_zones_lack(read, save, untidy, zones, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read("requests", untidy("refuse_zones.csv"), zones=str(save(zones, "zones")))
    assert "--zones" not in str(refusal.value)


def taxi_frame(rows=300):
    start = pd.date_range("2024-05-14 08:00", periods=rows, freq="1min")
    return pd.DataFrame(
        {
            "VendorID": 1,
            "tpep_pickup_datetime": start,
            "tpep_dropoff_datetime": start + pd.Timedelta(minutes=9),
            "passenger_count": np.resize([2, np.nan], rows),
            "store_and_fwd_flag": "N",
            "PULocationID": np.int32(141),
            "DOLocationID": np.resize(np.int32([141, 4]), rows),
        }
    )


def test_parquet_reads_as_its_csv_does_in_any_order(read, save):
    zones, frame = str(save(geojson(), "zones")), taxi_frame()
    requests, _ = read("requests", parquet(frame), zones=zones)
    same, _ = read("requests", frame[::-1].to_csv(index=False), zones=zones)
    for name in ("minute", "origin_lat_lon", "destination_lat_lon", "passengers"):
        assert np.array_equal(getattr(requests, name), getattr(same, name))
    assert is_inside(requests.origin_lat_lon, 141)
    assert len(np.unique(requests.origin_lat_lon, axis=0)) > 100


def test_zones_are_the_stations_of_trips(read, save):
    trips, summary = read("trips", parquet(taxi_frame()), zones=str(save(geojson(), "zones")))
    assert (trips.stations.id, summary["median_duration_min"]) == (("141", "4"), 9)
    assert is_inside(trips.stations.lat_lon[1], 4)


@pytest.mark.parametrize("id_name", ["area_numbe", "geoid10"])
def test_chicago_by_community_area_or_by_tract(read, save, id_name):
    by_tract = id_name == "geoid10"
    frame = pd.DataFrame(
        {"trip_id": ["a", "b", "a"], "trip_start_timestamp": "2024-05-14T08:15:00.000"}
    )
    for side in ("pickup", "dropoff"):
        frame[f"{side}_census_tract"] = 233.0 if by_tract else [17031081500, None, 17031081500]
        frame[f"{side}_community_area"] = 8 if by_tract else 233
    requests, summary = read("requests", parquet(frame), zones=str(save(geojson(id_name), "zones")))
    assert is_inside(requests.origin_lat_lon, 233)
    assert summary["dropped_by_reason"] == {"repeating a ride's id": 1}


@pytest.mark.parametrize("zone", ["UTC", "Europe/Oslo"])
def test_parquet_of_other_kinds_keeps_its_types_and_time_zones(read, zone):
    times = pd.date_range("2024-10-27", periods=25, freq="60min", tz="Europe/Oslo")
    frame = pd.DataFrame({"time": times.tz_convert(zone), "area": "NO1", "EUR/MWh": times.hour})
    prices, _ = read("prices", parquet(frame.astype({"area": "category"})))
    assert prices.per_kwh[0] * 1000 == pytest.approx(range(24))
    sites = pd.DataFrame({"lat": np.float32([50.9, 50.8]), "lon": 6.9, "kW": [22, None]})
    chargers, _ = read("chargers", parquet(sites))
    assert (chargers.power_kw.tolist(), chargers.site_lat_lon[0, 0]) == ([22, 11], 50.9)


def test_damaged_parquet_is_refused(read):
    with pytest.raises(InputError, match="Parquet, but damaged or cut short"):
        read("requests", parquet(taxi_frame())[:-100])
