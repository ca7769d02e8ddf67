"""What came of a user's files, in words."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from voltarena.data.geography import extent_km, great_circle_km
from voltarena.envs.commuter.parts.network import plugs_of
from voltarena.envs.summary import MAX_GAP_KM, MAX_NAMES, Summary, kept_of
from voltarena.errors import counted
from voltarena.networks.grid import NO_BUS, Grid

if TYPE_CHECKING:
    from voltarena.envs.commuter.world import Commuter


def summary_of(world: "Commuter") -> Summary:
    scenario, network, summary = world.scenario, world.network, Summary()
    stations = counted(len(network.stations), "listed station")
    summary.add_roads(network.roads)
    if network.scale < 1:
        summary.warnings.append(
            "Some of the homes, workplaces and listed stations lie far from any road, so all were "
            f"drawn in to {network.scale:.0%} of their distance from the origin."
        )
    if scenario.chargers.file:
        summary.add_files(plugs_of(scenario))
    if projection := network.projection:
        summary.add_area(played := projection.to_lat_lon(network.station_km))
    if projection and scenario.chargers.file:
        chargers = plugs_of(scenario)
        names = [name.partition(" ")[2] for name in network.station_names]
        stations = kept_of(len(names), len(chargers.site_name), "site", names)
        elsewhere = great_circle_km(chargers.site_lat_lon, played[0]) > 2 * MAX_GAP_KM
        if elsewhere.any() and not scenario.chargers.centre:
            summary.warnings.append(
                f"{chargers.file}: is {extent_km(chargers.site_lat_lon):,.0f} km across, and only "
                f"the area around {summary.name_of(played)} is played. Choose another with "
                "chargers.centre."
            )
    summary.lines.append(
        f"Chargers: {counted(network.stations['slots'].sum(), 'plug')} at {stations}."
    )
    if network.grid:
        _add_grid(summary, network.grid, network.station_names)
    kwh = world.generate(0).trip_kwh.sum() / scenario.days
    drivers = counted(scenario.num_drivers, "synthetic driver")
    summary.lines.append(f"Demand: {drivers}, who use {kwh:,.0f} kWh a day.")
    summary.add_prices(scenario.prices, world.currency, scenario.prices.mean_per_kwh)
    summary.if_zero = {
        "requests": "No driver ever needs to charge. Raise days, or lengthen the commutes.",
        "charged_kwh": "Nobody is served at any station.",
    }
    return summary


def _add_grid(summary: Summary, grid: Grid, stations: Sequence[str]) -> None:
    feeder, buses = grid.feeder, grid.circuit.station_bus
    summary.add_files(feeder)
    placed = [
        f"{name} at bus {feeder.bus_id[bus]}"
        for name, bus in zip(stations, buses, strict=True)
        if bus != NO_BUS
    ]
    some = ", ".join([*placed[:MAX_NAMES], *["…"] * (len(placed) > MAX_NAMES)])
    summary.lines.append(
        f"Grid: {len(feeder.bus_id):,} buses with {grid.source.mode} limits, and "
        f"{counted(len(placed), 'station')} on them{f' ({some})' * bool(placed)}."
    )
    if not len(grid.linear.limit):
        summary.warnings.append(
            f"{grid.name}: the stations cannot reach its limits, even at full power. Raise scale "
            "or grid.load_scale, or tighten grid.min_voltage_pu."
        )
