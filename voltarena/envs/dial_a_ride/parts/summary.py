"""What came of a user's files, in words."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.data.geography import distances_km, extent_km, thinned
from voltarena.data.records import Chargers
from voltarena.envs.dial_a_ride.parts.region import SERVICE_RADIUS_KM, files_of
from voltarena.envs.summary import Summary, kept_of
from voltarena.errors import counted

if TYPE_CHECKING:
    from voltarena.envs.dial_a_ride.world import DialARide


#: A few rides from far away are usual. This share of them is a second town.
SECOND_TOWN_SHARE = 0.02


def summary_of(world: "DialARide") -> Summary:
    scenario, region, summary = world.scenario, world.region, Summary()
    rides, chargers, roads = files_of(scenario)
    summary.add_roads(roads)
    summary.add_files(rides, chargers)
    pickup_km = thinned(region.demand.typical.pickup_km)
    pickups = region.projection.to_lat_lon(pickup_km)
    summary.add_area(pickups)
    if chargers:
        _add_sites(summary, world, chargers, pickup_km)
    else:
        plugs = counted(len(world.network.station), "synthetic plug")
        summary.lines.append(f"Chargers: {plugs}.")
    per_day, origin = region.demand.per_day(scenario.requests.count), "synthetic"
    if rides:
        in_file = len(rides.minute) / len(rides.days)
        origin = f"from the file's {in_file:,.0f} a day over {counted(len(rides.days), 'day')}"
        summary.check_one_system(pickups, "sampled pick-ups", "requests.bounds", SECOND_TOWN_SHARE)
    fleet = counted(scenario.fleet.vehicles, "vehicle")
    summary.lines.append(f"Demand: {per_day:,.0f} requests a day for {fleet}, {origin}.")
    prices = scenario.prices
    summary.add_prices(prices, world.currency, float(np.mean(prices.hourly or prices.eur_per_kwh)))
    summary.if_zero = {
        "served": "Nobody is served. Are the rides within the fleet's range, and the positions in "
        "degrees? A flat map needs requests.crs."
    }
    if not scenario.fleet.petrol:
        summary.if_zero["charges"] = (
            "No vehicle ever needs to charge, so policies cannot differ. Raise requests.count, or "
            "lower fleet.vehicles or fleet.battery_kwh."
        )
    return summary


def _add_sites(
    summary: Summary, world: "DialARide", chargers: Chargers, pickup_km: np.ndarray
) -> None:
    near = (
        distances_km(world.region.site_km, thinned(pickup_km, 200)).min(axis=1) < SERVICE_RADIUS_KM
    )
    names = [chargers.site_name[site] for site in np.flatnonzero(near)]
    plugs = counted(chargers.site_plugs[near].sum(), "plug")
    summary.lines.append(f"Chargers: {plugs} at {kept_of(len(names), len(near), 'site', names)}.")
    if not near.any():
        summary.warnings.append(
            f"{chargers.file}: no site is near the rides; are they of one place?"
        )
    elif not near.all() and not world.scenario.requests.file:
        summary.warnings.append(
            f"{chargers.file}: is {extent_km(chargers.site_lat_lon):,.0f} km across, and only its "
            f"densest area is played, around {summary.name_of(chargers.site_lat_lon[near])}. "
            "Choose another with chargers.area or chargers.bounds."
        )
