"""Every real file drives an evaluation, in each world that can use it."""

import json
import math

import pytest

CHARGERS = ("chargy_2021-08-06.geojson", "bnetza_koeln_2022.csv", "afdc_massachusetts_2025-11.csv")
PRICES = {
    "energinet_elspot_2023-2024_SE3_SE4.csv": "SE3",
    "entsoe_SE3_2023.csv": None,
    "smard_2022_week1_old_layout.csv": "DE-LU",
}
ENERGINET, ENTSOE, SMARD = PRICES
OSLO = {"trips": "oslo_bysykkel_2022-02.csv"}
CASES = [
    ("dial-a-ride", {"requests": "nyc_20k_2014-12-21.csv"}),
    ("dial-a-ride", {"prices": SMARD}),
    ("carsharing", OSLO),
    ("carsharing", OSLO | {"stations": "oslo_gbfs_station_information.json", "prices": ENERGINET}),
    ("carsharing", {"stations": "oslo_gbfs_station_information.json"}),
    ("shared-charging", {"prices": ENTSOE}),
    ("commuter", {"prices": ENERGINET}),
    *(
        (world, {"chargers": name})
        for world in ("dial-a-ride", "shared-charging", "commuter")
        for name in CHARGERS
    ),
]


def returns(cli, scenario, *settings):
    """Of the `random` policy, which every world has."""
    options = [part for setting in settings for part in ("--set", setting)]
    code, out, err = cli(
        "evaluate",
        scenario,
        "--policy",
        "random",
        "--episodes",
        2,
        "--time-limit",
        1,
        "--json",
        *options,
    )
    assert code == 0, err
    return json.loads(out)["policies"]["random"]["returns"]


@pytest.mark.parametrize(
    ("world", "files"), CASES, ids=["-".join([world, *files.values()]) for world, files in CASES]
)
def test_real_files_change_the_outcome(cli, shared_file, world, files):
    settings = [f"{block}.file={shared_file(f'data/{name}')}" for block, name in files.items()]
    if area := PRICES.get(files.get("prices")):
        settings.append(f"prices.area={area}")
    own = returns(cli, f"{world}-small", *settings)
    assert all(map(math.isfinite, own))
    assert own != returns(cli, f"{world}-small")
