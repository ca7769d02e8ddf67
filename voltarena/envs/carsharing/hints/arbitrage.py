"""Energy arbitrage: the best buying and selling for one battery, by dynamic programming."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import CHARGE, IDLE, SELL
from voltarena.envs.compile import kernel

#: A tiny extra cost of charging, so that no battery is cycled for no gain.
TIE_BREAK = 1e-6


class Arbitrage(NamedTuple):
    """The optimal policy of a battery that is never swapped or driven."""

    #: (worlds, instants, levels) its profit from then to the end of the day.
    value: np.ndarray
    #: (worlds, instants, levels) the best activity: IDLE, CHARGE or SELL.
    move: np.ndarray


@kernel
def plan_arbitrage(system: System, price_per_kwh: np.ndarray, may_sell: bool) -> Arbitrage:
    """Ties go to charging early and selling late, which keeps the battery ready for other uses."""
    terms, levels = system.terms, len(system.charge_to)
    worlds, steps = price_per_kwh.shape
    value = np.zeros((worlds, steps + 1, levels))
    move = np.full((worlds, steps + 1, levels), IDLE)
    for world in range(worlds):
        for level in range(levels):
            value[world, steps, level] = (level + 1 - levels) * terms.refill_per_level
        for time in range(steps - 1, -1, -1):
            price = price_per_kwh[world, time] * terms.kwh_per_level
            for level in range(levels):
                best, charged = value[world, time + 1, level], system.charge_to[level]
                bought = value[world, time + 1, charged] - (charged - level) * price
                bought -= TIE_BREAK
                if charged > level and bought > best - TIE_BREAK / 1000:
                    best, move[world, time, level] = bought, CHARGE
                if may_sell and level > 0:
                    sold = value[world, time + 1, level - 1] + price - terms.wear_per_level
                    if sold > best + TIE_BREAK / 1000:
                        best, move[world, time, level] = sold, SELL
                value[world, time, level] = best
    return Arbitrage(value, move)
