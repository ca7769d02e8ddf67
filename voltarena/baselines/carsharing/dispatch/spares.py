"""The best charging and selling for a spare battery that a vehicle may come to swap."""

from typing import NamedTuple

import numpy as np

from voltarena.baselines.carsharing.dispatch.values import TIE_BREAK
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import CHARGE, IDLE, SELL

MOVES = np.array([IDLE, CHARGE, SELL], np.int8)


class Spares(NamedTuple):
    #: (stations,) what a spare earns in the day, before it is paid for.
    profit: np.ndarray
    #: (steps, stations, levels) a spare's activity.
    move: np.ndarray
    #: (steps, stations, levels) the instant from which it is full, unless it is swapped.
    full_at: np.ndarray
    #: (steps, stations) how much less a full spare goes on to earn, if it is swapped in that step.
    swap_loss: np.ndarray


def plan_spares(
    system: System, price: np.ndarray, swap_chance: np.ndarray, swap_gain: np.ndarray
) -> Spares:
    """By dynamic programming, given the (steps,) price of a level.

    With `swap_chance` (steps, stations), a vehicle wants a full spare and gains `swap_gain` by it.
    """
    terms, level, steps = system.terms, np.arange(system.full + 1), len(price)
    after = np.array([level, system.charge_to, np.maximum(level - terms.b2g, 0)])
    wear = terms.wear_per_level * (after < level) + TIE_BREAK * (MOVES != IDLE)[:, None]
    value = np.tile((level - system.full) * terms.refill_per_level, (len(system.parking), 1))
    station = np.arange(len(value))[:, None]
    move, loss = np.empty((steps, *value.shape), np.int8), np.empty(swap_gain.shape)
    full_at = np.full((steps + 1, *value.shape), steps, np.int16)
    for time in reversed(range(steps)):
        outcomes = value[:, after] + (level - after) * price[time] - wear
        choice, empty, value = outcomes.argmax(axis=1), value[:, 0], outcomes.max(axis=1)
        move[time], loss[time] = MOVES[choice], value[:, -1] - empty
        full_at[time] = full_at[time + 1, station, after[choice, level]]
        full_at[time, :, -1] = time
        value[:, -1] += swap_chance[time] * np.maximum(swap_gain[time] - loss[time], 0)
    return Spares(value[:, -1], move, full_at[:-1], loss)
