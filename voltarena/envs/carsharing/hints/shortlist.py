"""The stations that a vehicle's relocation actions lead to, besides the recommended one."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.carsharing.hints.balance import HORIZON, Balance
from voltarena.envs.carsharing.hints.value_table import ValueTable
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import Present
from voltarena.envs.compile import lean_kernel

#: A vehicle chooses among this many relocations, and among as many requests.
CANDIDATES = 3
#: The shortlist is drawn from this many nearest stations.
NEIGHBOURS = 8


class Shortlist(NamedTuple):
    #: (stations, CANDIDATES) where to relocate to from each station, best first; -1 for none.
    station: np.ndarray
    #: (CANDIDATES,) working space: the values by which one station's list is sorted.
    rating: np.ndarray


@lean_kernel
def fill_shortlist(
    system: System, table: ValueTable, now: Present, balance: Balance, out: Shortlist
) -> None:
    """For each station, the nearby ones with the highest value for a half-charged vehicle."""
    time, level = max(now.time, 0), len(system.charge_to) // 2
    drive = system.terms.relocation_per_step + system.terms.wear_per_level
    shortlist, rating = out.station, out.rating
    for station in range(len(shortlist)):
        for slot in range(CANDIDATES):
            shortlist[station, slot], rating[slot] = -1, -np.inf
        for rank in range(min(table.nearby.shape[1], NEIGHBOURS)):
            other = table.nearby[station, rank]
            steps = system.travel_steps[station, other] if now.time >= 0 else 0
            if time + steps >= len(table.value):
                break
            q_value = table.value[time + steps, other, max(level - steps, 0)] - steps * drive
            q_value += balance.bonus[min(steps, HORIZON), other]
            for slot in range(CANDIDATES):
                if q_value > rating[slot]:
                    rating[slot], q_value = q_value, rating[slot]
                    shortlist[station, slot], other = other, shortlist[station, slot]
