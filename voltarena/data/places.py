"""Where a file lies: its centre and extent, the rows far from the rest, and signs of a mix-up."""

import numpy as np

from voltarena.data.crs import to_plane_km
from voltarena.data.geography import KM_PER_DEGREE, Projection, extent_km, great_circle_km, thinned
from voltarena.data.report import ImportReport
from voltarena.data.towns import nearest_town, whereabouts

#: A position is far off beyond this distance from the centre, and beyond `FAR_FACTOR` times the
#: distance within which three quarters of the file lie.
FAR_KM = 300
FAR_FACTOR = 10
#: This many distinct positions in a square degree are a place of their own, however far off.
MIN_PLACE_POSITIONS = 3
#: A centre this far from any town is suspect, as is one that swapping would bring into a town.
REMOTE_KM = 300
IN_TOWN_KM = 25
#: A register's lone site near a town is real, up to this far from the rest.
COUNTRY_KM = 2500
MAX_LOOKED_UP = 300

#: Mistakes of single rows, as matrices that undo them.
_SLIPS = {
    "with latitude and longitude swapped": [[[0, 1], [1, 0]]],
    "with the wrong sign of a latitude or longitude": [[[1, 0], [0, -1]], [[-1, 0], [0, 1]]],
}


def drop_far_off(report: ImportReport, *lat_lon: np.ndarray) -> None:
    """Drop the rows that have one of their (rows, 2) positions far from the rest of the file."""
    if report.source.bounds:  # the user has said where the file lies
        return
    some = np.concatenate([thinned(part[report.kept], 20_000) for part in lat_lon])
    centre = Projection.around(some)
    usual_km = np.quantile(great_circle_km(some, centre), 0.75, method="lower")
    limit_km = max(FAR_KM, FAR_FACTOR * usual_km)
    faults = {reason: np.zeros(len(report.kept), bool) for reason in (*_SLIPS, "")}
    for part in lat_lon:
        # The sum of both differences is never below the distance, and is quick to take.
        at_most_km = KM_PER_DEGREE * (
            np.abs(part[:, 0] - centre[0]) + np.abs(part[:, 1] - centre[1])
        )
        rows = np.flatnonzero(report.kept & (at_most_km > limit_km))
        rows = rows[great_circle_km(part[rows], centre) > limit_km]
        for reason, repairs in _SLIPS.items():
            repaired_km = great_circle_km(part[rows] @ np.array(repairs), centre).min(axis=0)
            faults[reason][rows] |= repaired_km < limit_km / 3
        faults[""][rows] |= _is_stray(part[rows], centre, is_site=len(lat_lon) == 1)
    for reason, faulty in faults.items():
        if 2 * faulty.sum() < report.kept.sum():
            report.drop(faulty, reason or f"over {limit_km:,.0f} km from the rest of the file")


def _is_stray(lat_lon: np.ndarray, centre: Projection, *, is_site: bool) -> np.ndarray:
    """A position alone in its area, or far from any town. A register's sites may be alone."""
    distinct, which = np.unique(lat_lon.round(3), axis=0, return_inverse=True)
    alone = np.ones(len(distinct), bool)
    for shift in (0, 0.5):  # so that a town on the edge of a square is not split
        squares = np.floor(distinct + shift) @ (1000, 1)
        _, square, count = np.unique(squares, return_inverse=True, return_counts=True)
        alone &= count[square] < MIN_PLACE_POSITIONS
    for index, position in enumerate(distinct if len(distinct) <= MAX_LOOKED_UP else ()):
        town_km = nearest_town(position).distance_km
        is_inland = town_km < 2 * IN_TOWN_KM and great_circle_km(position, centre) < COUNTRY_KM
        alone[index] = town_km > REMOTE_KM or (alone[index] and not (is_site and is_inland))
    return alone[which.ravel()]


def describe_place(report: ImportReport, lat_lon: np.ndarray) -> None:
    """Add the centre, extent and nearest town to the report, and warn if they look wrong."""
    report.statistics |= {"centre": None, "extent_km": extent_km(lat_lon), "nearest_town": None}
    if report.planar:
        return
    centre = np.array(Projection.around(thinned(lat_lon, 200_000)))
    town = nearest_town(centre)
    report.statistics |= {
        "centre": centre.tolist(),
        "nearest_town": str(town),
        "nearest_town_km": town.distance_km,
    }
    where = f"the file lies around {whereabouts(centre)}"
    swapped = nearest_town(centre[::-1]) if abs(centre[1]) <= 90 else town
    # The middle of a file of several towns may be anywhere between them.
    ours_km = min(town.distance_km, nearest_town(lat_lon[len(lat_lon) // 2]).distance_km)
    seems_swapped = swapped.distance_km < IN_TOWN_KM and ours_km > max(2 * swapped.distance_km, 10)
    pairs = {role: name for role, name in report.columns.items() if role.endswith("itude")}
    if seems_swapped and not report.projected:
        where += f"; with latitude and longitude swapped it would be in {swapped}"
        other = dict(zip(pairs, _swap_pairs(list(pairs.values())), strict=True))
        if other and not report.chosen.keys() & other.keys():
            flags = " ".join(f"--column {role}={name}" for role, name in other.items())
            where += f". To swap them, use {flags} (in a scenario, {report.kind}.columns)"
        report.warn(f"{where}.")
    elif ours_km > REMOTE_KM:
        report.warn(f"{where}, far from any town. Are the positions right?")
    if report.bare_axes:
        read = f"{report.bare_axes} were read as degrees of longitude and latitude"
        ways = "EPSG:4326 if that is right, or km or m for a flat map"
        report.guess(f"{read}, around {whereabouts(centre)}", "crs", ways)


def _swap_pairs(names: list[str]) -> list[str]:
    return [names[min(n ^ 1, len(names) - 1)] for n in range(len(names))]


def position_columns(
    report: ImportReport, lat_lon: np.ndarray, prefix: str = ""
) -> dict[str, np.ndarray]:
    """Positions as the columns of a clean file."""
    names = ("x_km", "y_km") if report.planar else ("latitude", "longitude")
    values = to_plane_km(lat_lon).round(6) if report.planar else lat_lon
    return {prefix + name: values[:, axis] for axis, name in enumerate(names)}
