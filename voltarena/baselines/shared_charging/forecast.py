"""The policy that only follows the hints in the observations, which a learner has to beat."""

from collections.abc import Mapping

import numpy as np

from voltarena.envs.policy import Policy, Situation
from voltarena.envs.shared_charging.observations import (
    COMPANY_ACTION_FEATURES,
    COMPANY_FEATURES,
    VEHICLE_ACTION_FEATURES,
    VEHICLE_FEATURES,
)
from voltarena.envs.shared_charging.state import Command, Present


class Forecast(Policy):
    """Companies take turns to rent while `next_gain` is positive; EVs do what is `planned`."""

    def act(self, situation: Situation[Present], command: Command) -> None:
        observation, mask = situation.observe("company@v0")
        company = _by_name(observation, COMPANY_FEATURES, COMPANY_ACTION_FEATURES)
        its_turn = (company["company"] > 0) == situation.step % 2
        wanted = (its_turn | (company["last_round"] > 0)) & (company["next_gain"] > 0)
        saving = np.where(mask, company["own_saving"], -1)
        saving[..., 0] = -1
        # A company with several groups of chargers asks only in that of its best charger.
        best = saving.max(axis=2).reshape(len(observation), 2, -1)
        best_group = np.arange(best.shape[2]) == best.argmax(axis=2, keepdims=True)
        wanted &= best_group.reshape(wanted.shape)
        situation.decode("company@v0", saving.argmax(axis=2) * wanted, command)

        observation = situation.observe("vehicle@v0").observation
        planned = _by_name(observation, VEHICLE_FEATURES, VEHICLE_ACTION_FEATURES)["planned"]
        situation.decode("vehicle@v0", planned.argmax(axis=2), command)


def _by_name(
    observation: np.ndarray, features: Mapping[str, str], action_features: Mapping[str, str]
) -> dict[str, np.ndarray]:
    """Each feature as (worlds, units), and each action feature as (worlds, units, actions)."""
    blocks, width = observation[..., len(features) :], len(action_features)
    named = {name: observation[..., at] for at, name in enumerate(features)}
    return named | {name: blocks[..., at::width] for at, name in enumerate(action_features)}
