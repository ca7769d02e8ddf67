"""The accounts and figures of finished episodes."""

import numpy as np

from voltarena.envs.shared_charging.instance import Instance
from voltarena.envs.shared_charging.scenario import HOURS
from voltarena.envs.shared_charging.state import ACCOUNTS, INCIDENTS, NOBODY, State


def accounts_of(state: State) -> dict[str, np.ndarray]:
    return dict(zip(ACCOUNTS, -state.ledger.sum(axis=1).T / 100, strict=True))


def metrics_of(instances: Instance, state: State) -> dict[str, np.ndarray]:
    """The metrics that need no solver. The baselines add those that need the frontier."""
    served, rented = state.charger != NOBODY, (state.renter != NOBODY).sum(axis=1)
    hours, sessions = state.end - state.start, np.maximum(served.sum(axis=1), 1)
    guest = served & (np.take_along_axis(state.renter, state.charger, 1) != instances.company)
    missed = (instances.booked & ~served).sum(axis=1)
    waited = np.where(served, state.start, instances.latest) - instances.earliest
    costs = state.ledger.sum(axis=2).T / 100
    fleets = np.array([(instances.booked & (instances.company == k)).sum(axis=1) for k in (0, 1)])
    return {
        **{f"cost_{k}": costs[k] for k in (0, 1)},
        "max_cost_per_vehicle": (costs / np.maximum(fleets, 1)).max(axis=0),
        "served_share": 1 - missed / np.maximum(instances.booked.sum(axis=1), 1),
        "chargers_rented": rented.astype(float),
        "charger_use_share": hours.sum(axis=1) / np.maximum(HOURS * rented, 1),
        "guest_share": guest.sum(axis=1) / sessions,
        "mean_wait_hours": (served * waited).sum(axis=1) / sessions,
        # An EV that is left uncharged has waited for its whole window.
        "max_wait_hours": (instances.booked * waited).max(axis=1).astype(float),
        "energy_kwh": (hours * np.take_along_axis(instances.power_kw, state.charger, 1)).sum(1),
        **dict(zip(INCIDENTS, state.incidents.T.astype(float), strict=True)),
    }
