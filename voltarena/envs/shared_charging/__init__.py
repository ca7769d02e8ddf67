"""Two companies rent chargers for a day and may use each other's (Zhou, Kulcsár and Wu)."""

from voltarena.envs.shared_charging.instance import Instance
from voltarena.envs.shared_charging.scenario import HOURS, SharedChargingScenario
from voltarena.envs.shared_charging.state import GUEST, NOBODY, OWN, Command, Present
from voltarena.envs.shared_charging.world import SharedCharging

__all__ = [
    "GUEST",
    "HOURS",
    "NOBODY",
    "OWN",
    "Command",
    "Instance",
    "Present",
    "SharedCharging",
    "SharedChargingScenario",
]
