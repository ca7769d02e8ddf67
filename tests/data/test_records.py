import numpy as np
import pytest

from voltarena.data.geography import Projection
from voltarena.data.records import Prices

DAYS = np.array(["2024-01-01", "2024-01-02", "2024-01-09"], "datetime64[D]")
PRICES = Prices("prices.csv", DAYS, np.arange(72.0).reshape(3, 24), "EUR", None)


def test_prices_run_into_the_next_day_and_repeat_where_it_is_missing():
    assert PRICES.at(0, [0, 59.9, 1440 + 60, 2 * 1440]).tolist() == [0, 0, 25, 24]
    assert PRICES.at(0, -60) == 23


def test_a_steps_price_is_the_mean_over_it():
    assert PRICES.over(0, 30, 90, 2) == pytest.approx([2 / 3, 7 / 3])
    assert PRICES.over(0, 1425, 15, 2) == pytest.approx([23, 24])


def test_projection_agrees_with_the_great_circle_and_inverts():
    places = np.array([[59.91, 10.75], [60.1, 10.4], [59.75, 11.1]])
    projection = Projection.around(places)
    (lat, lon), (lat2, lon2) = np.radians(places[:2])
    cosine = np.sin(lat) * np.sin(lat2) + np.cos(lat) * np.cos(lat2) * np.cos(lon2 - lon)
    east, north = projection.to_km(places[1])
    assert east < 0 < north
    assert np.hypot(east, north) == pytest.approx(6371 * np.arccos(cosine), rel=0.01)
    assert projection.to_lat_lon(projection.to_km(places)) == pytest.approx(places)


def test_projection_crosses_the_date_line():
    assert Projection(0, 179.9).to_km([0, -179.9])[0] == pytest.approx(22.24, abs=0.01)
