"""What the hindsight methods are given, and what they hand back."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from voltarena.baselines.carsharing.polish import retrade
from voltarena.envs.carsharing.hints.duals import Market, money_scale, open_market
from voltarena.envs.carsharing.hints.network import (
    PARKING,
    VEHICLE_SWAP,
    build_network,
    direct_relocations,
    gather,
)
from voltarena.envs.carsharing.instance import Instance
from voltarena.envs.carsharing.parts.system import System

#: A plan this close to its bound, in money, is optimal.
ROUNDING = 1e-4


class Deadline(NamedTuple):
    instant: float

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return self.instant - time.monotonic()

    @property
    def passed(self) -> bool:
        return self.seconds_left <= 0


@dataclass(frozen=True)
class Outcome:
    #: (arcs,) whole flows within every limit, or None if the method found none.
    flow: np.ndarray | None = None
    objective: float = -math.inf
    #: Proved: nothing that the world allows earns more.
    bound: float = math.inf
    timed_out: bool = False
    #: How much work was done, such as `iterations`.
    counts: Mapping[str, int] = field(default_factory=dict)

    @property
    def gap(self) -> float:
        if self.bound - self.objective <= ROUNDING:
            return 0.0
        if math.isinf(self.bound - self.objective):
            return math.inf
        return (self.bound - self.objective) / max(abs(self.bound), abs(self.objective))

    def joined(self, later: "Outcome") -> "Outcome":
        """The better plan and the tighter bound of the two."""
        best = later if later.objective > self.objective else self
        return Outcome(
            best.flow,
            best.objective,
            max(min(self.bound, later.bound), best.objective),
            self.timed_out or later.timed_out,
            {**self.counts, **later.counts},
        )


class Model:
    """One day's problem, the paper's [P]."""

    def __init__(self, system: System, instance: Instance) -> None:
        self.system = system
        self.instance = instance
        self.demand = gather(instance.requests)
        self.network = build_network(
            system, instance.price_per_kwh, self.demand, direct_relocations(system)
        )
        self.scale = money_scale(system, instance.price_per_kwh)

    def market(self) -> Market:
        return open_market(self.system, self.network, self.demand, self.scale)

    def outcome(self, flow: np.ndarray) -> Outcome:
        """Whole flows as a plan, with its profit (Eq. 1); as no plan if they overfill a station."""
        network, terms = self.network, self.system.terms
        closing = self.market().value
        flow = retrade(network, flow, closing[-network.levels :])
        used = np.flatnonzero(flow)
        load = np.bincount(network.row[used], flow[used], network.first_request[-1])
        load = network.station_rows(load)
        if (load[:, PARKING] + load[:, VEHICLE_SWAP] > self.system.parking).any():
            return Outcome()
        upgrades = np.count_nonzero(flow[network.stocking_arcs()[1]])
        profit = flow[used] @ (network.profit[used] + closing[network.head[used]])
        return Outcome(flow, float(profit - upgrades * terms.upgrade_cost))
