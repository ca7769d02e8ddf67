"""A feeder's limits as linear constraints on the stations' loads: tangents of the AC power flow.

Each bus has two *limits*: its lowest voltage, and the current of the branch to it. A limit's
*excess* is convex in the loads (Farivar and Low, *Branch flow model: relaxations and
convexification*), so a tangent never overstates it. A *row* is a tangent in kW at the station that
strains the limit most: Σ weight × load ≤ room.
"""

from typing import Any, NamedTuple

import numpy as np

from voltarena.networks.power_flow import Cases, Circuit, power_flow

#: Weights and rooms are multiples of these. Sums of loads are then exact in any order, so a planner
#: and the world agree on what fits.
WEIGHT_STEP, ROOM_STEP_KW = 2.0**-14, 2.0**-3
FINE_TOLERANCE = 1e-12
#: Slopes are central differences over this much of the base load, and this share of a station's.
BASE_STEP, LOAD_STEP_SHARE = 1e-3, 1e-4
#: No tangent is taken where a voltage is this far below its limit: that is close to collapse.
MAX_SAG_PU = 0.1
BISECTIONS = 24


class Limits(NamedTuple):
    circuit: Circuit
    min_voltage_pu: float
    max_loading: float

    def excess(self, point: np.ndarray) -> np.ndarray:
        """(2 × buses, cases) pu below the lowest voltage, then ((current / its limit)² − 1) / 2.

        `point` is (2 + stations, cases): the level, the sun and each station's kW.
        """
        flows = power_flow(self.circuit, Cases(point[0], point[1], point[2:]), FINE_TOLERANCE)
        overload = ((flows.loading / self.max_loading) ** 2 - 1) / 2
        return np.vstack([self.min_voltage_pu - flows.voltage_pu, overload])

    def is_sound(self, excess: np.ndarray) -> np.ndarray:
        """(cases,) whether each is far from collapse."""
        sound: np.ndarray = excess[: len(self.circuit.buses)].max(axis=0) < MAX_SAG_PU
        return sound

    def slopes(self, point: np.ndarray, step_kw: float, wanted: Any) -> np.ndarray:
        """(..., 2 + stations) the gradient of `excess(point)[wanted]`."""
        buses = self.circuit.station_bus
        _, first, same = np.unique(buses, return_index=True, return_inverse=True)
        slopes = []
        for index in (0, 1, *(2 + first)):
            step = np.zeros((len(point), 1))
            step[index] = BASE_STEP if index < 2 else step_kw
            rise = self.excess(point + step)[wanted] - self.excess(point - step)[wanted]
            slopes.append(rise / (2 * step[index]))
        return np.stack(slopes, axis=-1)[..., [0, 1, *(2 + same)]]

    @property
    def is_convex(self) -> bool:
        """The proof needs inductive branches, and no load that draws a constant current."""
        buses = self.circuit.buses
        constant_current = buses["load_kva"][:, 1].any() or buses["fixed_kva"][:, 1].any()
        return not constant_current and bool((buses["impedance"].imag >= 0).all())


class LinearLimits(NamedTuple):
    """Rows that hold in every hour. No row is implied by another."""

    #: (rows,) the index of each one's limit, and of all limits that the stations can reach.
    limit: np.ndarray
    in_reach: np.ndarray
    #: (stations, rows)
    weight: np.ndarray
    #: (3, rows) the room with no base load, and what it gains for each unit of level and of sun.
    room_terms: np.ndarray
    #: (rows,) the part of the room that the margin has taken.
    margin_kw: np.ndarray
    #: The difference over which slopes are taken.
    step_kw: float

    def room_kw(self, base_load: np.ndarray) -> np.ndarray:
        """(..., hours, rows) for (..., 2, hours) of base load."""
        level, sun = base_load[..., 0, :, None], base_load[..., 1, :, None]
        room_kw = self.room_terms[0] + level * self.room_terms[1] + sun * self.room_terms[2]
        rounded: np.ndarray = np.floor(room_kw.clip(0) / ROOM_STEP_KW) * ROOM_STEP_KW
        return rounded


def linearised(
    limits: Limits, limit_kw: np.ndarray, levels: tuple[float, float], margins: tuple[float, float]
) -> LinearLimits:
    """Each limit's tangent where charging meets it, given the least and most base load."""
    margin, (low, high) = np.repeat(margins, len(limits.circuit.buses)), levels
    heaviest = limits.excess(np.array([[high, 0, *limit_kw]]).T)
    is_rated = np.r_[
        np.ones(len(margin) // 2, bool), limits.circuit.buses["per_rating"].any(axis=1)
    ]
    reach = np.flatnonzero(is_rated & ((heaviest[:, 0] > -margin) | ~limits.is_sound(heaviest)))
    step_kw, own = LOAD_STEP_SHARE * float(limit_kw.min()), (reach, np.arange(len(reach)))
    # The evening peak has the least room, so the tangents lean towards it.
    base = np.array([[(low + 2 * high) / 3, 0, *np.full(len(limit_kw), 10 * step_kw)]]).T
    point = _meeting_points(limits, base, limit_kw, step_kw, reach)
    slopes = limits.slopes(point, step_kw, own)
    per_kw = slopes[:, 2:].max(axis=1)
    at_zero = limits.excess(point)[own] - (slopes * point.T).sum(axis=1) + margin[reach]
    felt = per_kw * limit_kw.sum() > 1e-6  # the source's own bus, for one, feels no station
    reach, slopes, at_zero, per_kw = reach[felt], slopes[felt], at_zero[felt], per_kw[felt]
    weight = np.round(slopes[:, 2:].T.clip(0) / per_kw / WEIGHT_STEP) * WEIGHT_STEP
    terms = -np.array([at_zero, slopes[:, 0], slopes[:, 1]]) / per_kw
    corners = np.array([[1, low, 0], [1, high, 0], [1, low, 1], [1, high, 1]])
    rows = _needed_rows(weight, (corners @ terms).clip(ROOM_STEP_KW), limit_kw)
    weight, terms = (np.ascontiguousarray(each[:, rows]) for each in (weight, terms))
    return LinearLimits(reach[rows], reach, weight, terms, (margin[reach] / per_kw)[rows], step_kw)


def _meeting_points(
    limits: Limits, base: np.ndarray, limit_kw: np.ndarray, step_kw: float, wanted: np.ndarray
) -> np.ndarray:
    """(2 + stations, limits) loads that just meet each limit, from the stations that strain it."""
    slopes = limits.slopes(base, step_kw, (wanted, 0))[:, 2:].T.clip(0)
    direction = limit_kw[:, None] * (slopes / slopes.max(axis=0).clip(1e-300)) ** 2
    point, (least, most) = base.repeat(len(wanted), 1), np.array([[0.0], [4.0]])
    for _ in range(BISECTIONS):
        middle = (least + most) / 2
        point[2:] = np.minimum(middle * direction, limit_kw[:, None])
        excess = limits.excess(point)
        within = (excess[wanted, np.arange(len(wanted))] < 0) & limits.is_sound(excess)
        least, most = np.where(within, middle, least), np.where(within, most, middle)
    point[2:] = np.minimum(least * direction, limit_kw[:, None])
    return point


def _needed_rows(weight: np.ndarray, room_kw: np.ndarray, limit_kw: np.ndarray) -> np.ndarray:
    """The rows that can bind and that no other implies, at any of the (cases, rows) rooms."""
    shares = (weight / room_kw[:, None]).reshape(len(room_kw) * len(weight), weight.shape[1])
    kept: list[int] = []
    for row in np.argsort(-shares.sum(axis=0), kind="stable"):
        can_bind = limit_kw @ weight[:, row] > room_kw[:, row].min()
        if can_bind and not (shares[:, [row]] <= shares[:, kept]).all(axis=0).any():
            kept.append(row)
    return np.array(sorted(kept), int)
