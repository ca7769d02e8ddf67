"""The plain driver's credit: minus its cost to society, including what it costs the other drivers.

Energy is valued at its usual price, so that buying is not mistaken for a loss. A driver who holds a
slot of a full station keeps another out, who then buys that hour's energy at a later, mean price.
So it pays a toll: the slot's power times the hour's discount, plus a share of the usual price. A
driver who queues takes the next free slot from whoever needs it most, and pays that share too.
A station also counts as full if the feeder has no room for another car there.
"""

import numpy as np

from voltarena.envs.commuter.parts.feeder import headroom_kw
from voltarena.envs.commuter.plain.observations import Setting
from voltarena.envs.commuter.state import PUBLISHED_HOURS, QUEUED, State
from voltarena.envs.compile import inline_kernel, lean_kernel

#: The toll's share of the usual price, for each kWh that a full station's slot could deliver.
TOLL_SHARE = 0.05


@lean_kernel
def add_tolls(
    state: State, hour: int, setting: Setting, bought_kwh: np.ndarray, tolls: np.ndarray
) -> None:
    """Add the tolls of `hour`, which was just played. `bought_kwh` is as of the hour before."""
    for world in range(len(state.cars)):
        wholesale, mean = state.wholesale_per_kwh[world], 0.0
        for other in range(hour - PUBLISHED_HOURS, hour + PUBLISHED_HOURS):
            mean += (wholesale[other] if other >= 0 else setting.usual_wholesale_per_kwh) / (
                2 * PUBLISHED_HOURS
            )
        discount, share = max(mean - wholesale[hour], 0.0), TOLL_SHARE * setting.usual_per_kwh
        for driver in range(state.cars.shape[1]):
            car = state.cars[world, driver]
            station, record = (
                state.stations[world, car.station],
                state.history[hour, world, car.station],
            )
            if car.status == QUEUED:
                tolls[world, driver] += station.power_kw * share
            elif car.bought_kwh > bought_kwh[world, driver] and (
                record.plugged >= station.usable_slots
                or _fills_feeder(state, world, car.station, hour)
            ):
                tolls[world, driver] += station.power_kw * (discount + share)
            bought_kwh[world, driver] = car.bought_kwh


@inline_kernel
def _fills_feeder(state: State, world: int, at: int, hour: int) -> bool:
    power_kw: float = state.stations[world, at].power_kw
    return state.weight.shape[1] > 0 and (
        headroom_kw(state.weight[at], state.room_kw[world, hour], power_kw) < power_kw
    )


def selfish_credit(cars: np.ndarray, price_per_kwh: float, finished: bool) -> np.ndarray:
    """Minus the driver's own cost, with the energy that it needed valued at `price_per_kwh`."""
    useful_kwh = cars["bought_kwh"] - finished * (cars["energy_kwh"] - cars["start_kwh"])
    credit: np.ndarray = price_per_kwh * useful_kwh - cars["cost"]
    return credit
