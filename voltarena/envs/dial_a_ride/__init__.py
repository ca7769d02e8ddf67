"""An electric dial-a-ride fleet whose agents decide when, where and how much to charge."""

from voltarena.envs.dial_a_ride.instance import Instance
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.dial_a_ride.state import (
    NO_PLUG,
    NO_ZONE,
    PRICE_SLOT_MIN,
    Command,
    MoveCommand,
    Present,
)
from voltarena.envs.dial_a_ride.world import DialARide

__all__ = [
    "NO_PLUG",
    "NO_ZONE",
    "PRICE_SLOT_MIN",
    "Command",
    "DialARide",
    "DialARideScenario",
    "Instance",
    "MoveCommand",
    "Present",
]
