"""A feeder as the planner's constraints: in each hour and row, Σ weight × load ≤ room."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.commuter.world import Commuter
from voltarena.networks.grid import Grid

#: Plans leave this share of a tangent's mean room unused, as the AC flow lies a little beyond it.
SPARE_SHARE = 0.005
#: A load that is near collapse is cut by this factor until it is not.
BACK_OFF = 0.7


class FeederRows(NamedTuple):
    #: (hours, stations, rows), or (1, stations, rows) if they are the same in every hour.
    weight: np.ndarray
    #: (hours, rows) the room, and the cost of each kW beyond it: infinite where that is forbidden.
    room_kw: np.ndarray
    price: np.ndarray
    #: (rows,) what a plan leaves unused. A bound counts on all of the room.
    spare_kw: np.ndarray


def hard_rows(weight: np.ndarray, room_kw: np.ndarray) -> FeederRows:
    """For (stations, rows) weights and (hours, rows) rooms, as the world has them."""
    forbidden, none = np.full(room_kw.shape, np.inf), np.zeros(weight.shape[1])
    return FeederRows(weight[None].copy(), room_kw.clip(0), forbidden, none)


def no_rows(stations: int, hours: int) -> FeederRows:
    return hard_rows(np.zeros((stations, 0)), np.zeros((hours, 0)))


def enforced_rows(world: Commuter) -> FeederRows:
    """The linearised limits of a world's first episode, which has not begun."""
    state = world.arrays
    if world.feeder is None:
        return no_rows(len(state.weight), world.horizon)
    return hard_rows(state.weight, state.room_kw[0, : world.horizon])


def priced_rows(
    grid: Grid, base_load: np.ndarray, station_kw: np.ndarray, wanted: np.ndarray
) -> FeederRows:
    """Each hour's tangents to the `wanted` limits, near the (stations, hours) loads.

    Their cost never exceeds that of the AC flow's violations, so a bound under them is valid.
    """
    linear, limits, base_load = grid.linear, grid.limits, base_load[:, : station_kw.shape[1]]
    # A load within the limits is raised to meet them, as that is where a tangent must be right.
    loads = station_kw + linear.step_kw
    room_kw = linear.room_kw(base_load) + linear.margin_kw
    share = (loads.T @ linear.weight / room_kw.clip(linear.step_kw)).max(axis=1, initial=1e-9)
    point = np.vstack([base_load, loads / share.clip(max=1)])
    while not (sound := limits.is_sound(excess := limits.excess(point))).all():
        point[2:, ~sound] *= BACK_OFF
    slopes = limits.slopes(point, linear.step_kw, wanted)[..., 2:].clip(0)
    per_kw = slopes.max(axis=2).clip(1e-15)
    weight = slopes / per_kw[..., None]
    room_kw = np.ascontiguousarray(((weight * point[2:].T).sum(axis=2) - excess[wanted] / per_kw).T)
    return FeederRows(
        np.ascontiguousarray(weight.transpose(1, 2, 0)),
        room_kw,
        grid.prices[wanted] * per_kw.T,
        SPARE_SHARE * np.median(room_kw, axis=0).clip(0),
    )
