"""Following the hints in the observations: a cheap teacher, and a bar for learners."""

from typing import Any

from voltarena.envs.carsharing.observations import (
    LOCKER_FEATURES,
    LOCKER_MOVE_FEATURES,
    MOVE_FEATURES,
    VEHICLE_FEATURES,
)
from voltarena.envs.policy import Policy, Situation

DRAFTED = {
    "vehicle": slice(VEHICLE_FEATURES, None, MOVE_FEATURES),
    "operator": slice(LOCKER_FEATURES, None, LOCKER_MOVE_FEATURES),
}


class Drafted(Policy):
    """Every unit takes the action whose `drafted` feature is 1."""

    def act(self, situation: Situation, command: Any) -> None:
        for role in situation.roles:
            flags = situation.observe(role).observation[..., DRAFTED[role]]
            situation.decode(role, flags.argmax(axis=2), command)
