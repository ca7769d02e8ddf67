"""Score a policy of your own: a plain function of observations, or a rule that writes commands.

From the command line: voltarena evaluate dial-a-ride-small --policy examples.own_policy:when_low
"""

from typing import Any

import numpy as np

import voltarena

SCENARIO = "dial-a-ride-small"
VEHICLE = voltarena.batch_env(SCENARIO, 1).roles["vehicle"]
LEVEL = list(VEHICLE.features).index("end_level")
FILL_UP = list(VEHICLE.actions).index("soonest_to_100")


def when_low(role: str, observation: np.ndarray, action_mask: np.ndarray) -> np.ndarray:
    """Gets a row for each vehicle, and gives an action for each. Action 0 does nothing."""
    return np.where((observation[:, LEVEL] < 0.35) & action_mask[:, FILL_UP], FILL_UP, 0)


class NearestWhenLow(voltarena.Policy):
    """Reads the world's own state, and names the very plug and kWh, as the papers' rules do."""

    def act(self, situation: voltarena.Situation, command: Any) -> None:
        now = situation.now
        low = (now.end_kwh < 10) & (now.plug < 0)
        ends_km = np.column_stack([now.end_x_km[low], now.end_y_km[low]])
        plugs_km = now.network.station_km[now.network.station]
        command.plug[low] = np.linalg.norm(ends_km[:, None] - plugs_km, axis=2).argmin(axis=1)
        command.target_kwh[low] = 25


if __name__ == "__main__":
    print(voltarena.evaluate(SCENARIO, [when_low, NearestWhenLow(), "nearest", "random"]))
