"""What came of a user's files, in words."""

from typing import TYPE_CHECKING

import numpy as np

from voltarena.envs.shared_charging.parts.sources import draw_chargers, fastest_plugs
from voltarena.envs.shared_charging.parts.streets import area_of, plugs_of
from voltarena.envs.summary import MAX_GAP_KM, Summary, kept_of
from voltarena.errors import counted

if TYPE_CHECKING:
    from voltarena.envs.shared_charging.world import SharedCharging


SAMPLED_DAYS = 10


def summary_of(world: "SharedCharging") -> Summary:
    scenario, settings, summary = world.scenario, world.scenario.chargers, Summary()
    chargers = counted(settings.count, "synthetic plug")
    if area := area_of(scenario):
        summary.add_roads(area.roads)
        summary.add_area(
            area.roads.projection.to_lat_lon(world.generate(0).vehicle_km + area.centre_km)
        )
    if settings.file:
        summary.add_files(plugs := plugs_of(scenario))
        lat_lon, power_kw, rank_at_site = fastest_plugs(plugs, settings.count, settings.power_kw)
        if not area:
            summary.add_area(lat_lon)
        sites = kept_of(np.sum(rank_at_site == 0), len(plugs.site_name), "site")
        chargers = (
            f"each day {counted(settings.count, 'plug')} of {power_kw.min():g} kW or more, around "
            f"one of {sites}"
        )
        days = (
            draw_chargers(scenario, area, np.random.default_rng(seed))[0]
            for seed in range(SAMPLED_DAYS)
        )
        across_km = max(np.ptp(xy_km, axis=0).max() for xy_km in days)
        if across_km > scenario.area_km + MAX_GAP_KM:
            summary.warnings.append(
                f"{plugs.file}: a day's chargers lie up to {across_km:,.0f} km apart, too far to "
                f"be one system, while the EVs keep to {scenario.area_km:g} km. Keep one town with "
                "chargers.area or chargers.bounds, or lower chargers.count or chargers.power_kw."
            )
    summary.lines.append(f"Chargers: {chargers}.")
    booked = np.mean([world.generate(seed).booked.sum() for seed in range(SAMPLED_DAYS)])
    summary.lines.append(f"Demand: {booked:,.0f} EVs a day, synthetic.")
    summary.add_prices(scenario.prices, world.currency, scenario.prices.mean_per_kwh)
    summary.if_zero = {"served_share": "Nobody is served. Are the chargers too slow or too far?"}
    return summary
