"""Commuters who choose where and when to charge, and operators who price the stations."""

from voltarena.envs.commuter.instance import Instance
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import (
    CHARGE,
    DEFER,
    DONE,
    DRIVING,
    NO_STATION,
    OUTSIDE,
    PARKED,
    PLUGGED,
    PUBLISHED_HOURS,
    QUEUE,
    QUEUED,
    SKIP,
    Command,
    Present,
)
from voltarena.envs.commuter.world import Commuter

__all__ = [
    "CHARGE",
    "DEFER",
    "DONE",
    "DRIVING",
    "NO_STATION",
    "OUTSIDE",
    "PARKED",
    "PLUGGED",
    "PUBLISHED_HOURS",
    "QUEUE",
    "QUEUED",
    "SKIP",
    "Command",
    "Commuter",
    "CommuterScenario",
    "Instance",
    "Present",
]
