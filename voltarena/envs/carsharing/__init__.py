"""One-way carsharing with V2G, B2G and battery swapping, after Yang, Correia, Wu and Sun."""

from voltarena.envs.carsharing.instance import DESTINATION, ORIGIN, STEPS, TIME, Instance
from voltarena.envs.carsharing.scenario import CarsharingScenario
from voltarena.envs.carsharing.state import (
    CHARGE,
    IDLE,
    OVERFLOW,
    RELOCATE,
    RENT,
    SELL,
    STOCK,
    SWAP,
    VACANT,
    Command,
    Present,
)
from voltarena.envs.carsharing.world import Carsharing

__all__ = [
    "CHARGE",
    "DESTINATION",
    "IDLE",
    "ORIGIN",
    "OVERFLOW",
    "RELOCATE",
    "RENT",
    "SELL",
    "STEPS",
    "STOCK",
    "SWAP",
    "TIME",
    "VACANT",
    "Carsharing",
    "CarsharingScenario",
    "Command",
    "Instance",
    "Present",
]
