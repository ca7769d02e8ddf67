"""What came of a user's files, in words."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.carsharing.instance import STEPS
from voltarena.envs.summary import Summary, kept_of
from voltarena.errors import counted

if TYPE_CHECKING:
    from voltarena.envs.carsharing.world import Carsharing


#: Demand is the mean of this many training days.
SAMPLED_DAYS = 10
#: Trips that take less than this share of the fleet's batteries need no charging.
IDLE_SHARE = 0.25


def summary_of(world: "Carsharing") -> Summary:
    scenario, city, summary = world.scenario, world.city, Summary()
    summary.add_roads(city.roads)
    summary.add_files(*city.files)
    summary.warnings += city.warnings
    stations = counted(len(city.station_km), "synthetic station")
    if city.station_lat_lon is not None:
        summary.add_area(city.station_lat_lon)
        option = "trips.bounds" if scenario.trips.file else "stations.bounds"
        summary.check_one_system(city.station_lat_lon, "stations", option)
        stations = kept_of(len(city.station_km), city.stations_in_file, "station")
    elif city.roads:
        summary.add_area(city.roads.projection.to_lat_lon(city.station_km))
    summary.lines.append(f"Stations: {stations}; {world.system.parking.sum():,} parking spaces.")
    days = city.training_days(SAMPLED_DAYS)
    per_day = np.mean([len(day.requests) for day in days])
    origin = "from the file's trips among those stations" if scenario.trips.file else "synthetic"
    fleet = scenario.fleet
    summary.lines.append(
        f"Demand: {per_day:,.0f} requests a day for {counted(fleet.vehicles, 'vehicle')}, {origin}."
    )
    usual_per_kwh = float(np.mean([day.price_per_kwh for day in days]))
    summary.add_prices(scenario.prices, world.currency, usual_per_kwh)
    # A step of driving takes a level of the battery.
    if (
        max(day.requests[:, STEPS].sum() for day in days)
        < fleet.levels * fleet.vehicles * IDLE_SHARE
    ):
        summary.warnings.append(
            "No vehicle needs to charge: all of a day's trips take a small part of the fleet's "
            "batteries. Lower fleet.vehicles, or raise stations.count."
        )
    summary.if_zero = {
        "served": "Nobody is served. Can a trip between two stations be made within the episode, "
        "on one battery?"
    }
    return summary
