"""Following the hints in the observations: the bar that a learner has to clear."""

from collections.abc import Mapping

import numpy as np

from voltarena.envs.policy import Policy, Situation
from voltarena.envs.shared_charging.company_senses import COMPANY_ACTION_FEATURES, COMPANY_FEATURES
from voltarena.envs.shared_charging.dynamics import Command
from voltarena.envs.shared_charging.vehicle_senses import VEHICLE_ACTION_FEATURES, VEHICLE_FEATURES


class Forecast(Policy):
    """Companies take turns to rent while `next_gain` is positive; EVs do what is `planned`."""

    def act(self, situation: Situation, command: Command) -> None:
        seen, mask = situation.observe("company")
        company = _named(seen, COMPANY_FEATURES, COMPANY_ACTION_FEATURES)
        its_turn = (company["company"] > 0) == situation.step % 2
        wanted = (its_turn | (company["last_round"] > 0)) & (company["next_gain"] > 0)
        saving = np.where(mask, company["own_saving"], -1)
        saving[..., 0] = -1
        # A company with several lots asks in the one that has its best charger.
        best = saving.max(axis=2).reshape(len(seen), 2, -1)
        best_lot = np.arange(best.shape[2]) == best.argmax(axis=2, keepdims=True)
        wanted &= best_lot.reshape(wanted.shape)
        situation.decode("company", saving.argmax(axis=2) * wanted, command)

        seen = situation.observe("vehicle").observation
        planned = _named(seen, VEHICLE_FEATURES, VEHICLE_ACTION_FEATURES)["planned"]
        situation.decode("vehicle", planned.argmax(axis=2), command)


def _named(
    observation: np.ndarray, features: Mapping[str, str], action_features: Mapping[str, str]
) -> dict[str, np.ndarray]:
    """Each feature as (worlds, units), and each action feature as (worlds, units, actions)."""
    blocks, width = observation[..., len(features) :], len(action_features)
    named = {name: observation[..., at] for at, name in enumerate(features)}
    return named | {name: blocks[..., at::width] for at, name in enumerate(action_features)}
