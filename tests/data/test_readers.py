import subprocess
import sys

import numpy as np
import pytest

from voltarena.data.readers import import_file, read_chargers, read_prices, read_trips
from voltarena.data.source import Source
from voltarena.errors import InputError

ENERGINET = "energinet_elspot_2023-2024_SE3_SE4.csv"


def test_a_file_is_read_once_until_it_or_an_option_changes(save, caplog):
    class Block(Source):
        count: int = 1

    file = str(save("lat,lon\n50.9,6.9\n0,0\n"))
    first = read_chargers(Block(file=file))
    assert read_chargers(Block(file=file, count=2)) is first
    assert caplog.text.count("1 with the position at 0,0") == 1
    assert not first.power_kw.flags.writeable
    assert read_chargers(Block(file=file, assumed_power_kw=5)).power_kw.tolist() == [5]
    save("lat,lon,kW\n50.9,6.9,150\n")
    assert read_chargers(Block(file=file)).power_kw.tolist() == [150]


def test_a_world_cannot_use_trips_without_positions(save):
    file = str(save("time,from_id,to_id\n2024-01-01 08:00,1,2"))
    with pytest.raises(InputError, match=r"stations\.file"):
        read_trips(Source(file=file))


def test_the_interface_loads_without_pandas():
    code = (
        "import sys, voltarena.data.readers, voltarena.data.days; sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("kind", "name", "area", "figures"),
    [
        ("chargers", "chargy_2021-08-06.geojson", None, {"sites": 386, "plugs": 1167}),
        ("chargers", "bnetza_koeln_2022.csv", None, {"rows": 291, "plugs": 517}),
        ("chargers", "afdc_massachusetts_2025-11.csv", None, {"rows": 3990, "dropped": 201}),
        ("prices", ENERGINET, "SE3", {"rows": 17544, "mean_per_mwh": 43.725, "negative": 1081}),
        (
            "prices",
            "entsoe_SE3_2023.csv",
            None,
            {"rows": 8760, "mean_per_mwh": 51.701, "negative": 429},
        ),
        (
            "prices",
            "smard_2022_week1_old_layout.csv",
            "DE-LU",
            {"rows": 168, "mean_per_mwh": 118.443},
        ),
        ("requests", "nyc_20k_2014-12-21.csv", None, {"rows": 19979, "days": 1}),
        (
            "trips",
            "oslo_bysykkel_2022-02.csv",
            None,
            {"rows": 17533, "round_trips": 365, "days": 28},
        ),
        ("stations", "oslo_gbfs_station_information.json", None, {"rows": 260}),
    ],
)
def test_real_files_give_their_known_figures(shared_file, kind, name, area, figures):
    source = Source(file=str(shared_file(f"data/{name}")), area=area)
    summary = import_file(kind, source).report.summary()
    assert {figure: summary[figure] for figure in figures} == pytest.approx(figures, abs=5e-4)


def test_a_real_registers_private_chargers_can_be_kept(shared_file):
    file = str(shared_file("data/afdc_massachusetts_2025-11.csv"))
    summary = import_file("chargers", Source(file=file, keep_private=True)).report.summary()
    assert (summary["rows"], summary["dropped_by_reason"]) == (4164, {"not electric": 27})


def test_two_publishers_agree_hour_for_hour(shared_file):
    entsoe = read_prices(Source(file=str(shared_file("data/entsoe_SE3_2023.csv"))))
    energinet = read_prices(Source(file=str(shared_file(f"data/{ENERGINET}")), area="SE3"))
    assert np.array_equal(entsoe.days, energinet.days[:365])
    np.testing.assert_allclose(entsoe.per_kwh, energinet.per_kwh[:365], atol=1e-7)
