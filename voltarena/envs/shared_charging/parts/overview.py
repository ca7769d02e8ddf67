"""The global state, for centralised critics."""

import numpy as np

from voltarena.envs.shared_charging.parts.scaling import scales_of
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.state import Present


def global_state(scenario: SharedChargingScenario, now: Present, progress: float) -> np.ndarray:
    """Progress; each charger's renter and busy hours; each company's demand by hour, and cost."""
    days, state, hour = now.days, now.state, max(now.hour, 0)
    worlds, vehicles = state.pending.shape
    demand = np.zeros((worlds, 2, HOURS))
    episode = np.arange(worlds)[:, None]
    hours = state.pending * days.shortest.min(axis=2)
    np.add.at(demand, (episode, days.company, np.maximum(days.earliest - hour, 0)), hours)
    parts = (
        np.full((worlds, 1), progress),
        (state.renter == 1).astype(float) - (state.renter == 0),
        np.maximum(state.free_at - hour, 0) / scenario.vehicles.window_hours,
        (demand / (demand + scenario.chargers.count)).reshape(worlds, -1),
        state.ledger.sum(axis=2) / (scales_of(scenario).fallback * vehicles),
    )
    return np.concatenate(parts, axis=1, dtype=np.float32).clip(-1, 1)
