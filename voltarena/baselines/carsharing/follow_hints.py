"""The policy `draft`: follow the planner's hints. A cheap teacher, and a baseline for learners."""

from voltarena.envs.carsharing.observations import (
    DRAFTED,
    LOCKER_DRAFTED,
    NUM_LOCKER_FEATURES,
    NUM_LOCKER_MOVE_FEATURES,
    NUM_MOVE_FEATURES,
    NUM_VEHICLE_FEATURES,
)
from voltarena.envs.carsharing.state import Command, Present
from voltarena.envs.policy import Policy, Situation

DRAFTED_COLUMNS = {
    "vehicle": slice(NUM_VEHICLE_FEATURES + DRAFTED, None, NUM_MOVE_FEATURES),
    "operator": slice(NUM_LOCKER_FEATURES + LOCKER_DRAFTED, None, NUM_LOCKER_MOVE_FEATURES),
}


class FollowHints(Policy):
    """Every unit takes the action that the planner recommends: the one with `drafted` = 1."""

    def act(self, situation: Situation[Present], command: Command) -> None:
        for role in situation.roles:
            flags = situation.observe(f"{role}@v0").observation[..., DRAFTED_COLUMNS[role]]
            situation.decode(f"{role}@v0", flags.argmax(axis=2), command)
