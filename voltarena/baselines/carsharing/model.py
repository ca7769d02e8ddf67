"""The input (`Model`, `Deadline`) and output (`Outcome`) of every hindsight method."""

import math
import time
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

import numpy as np

from voltarena.baselines.carsharing.polish import polish_charging
from voltarena.envs.carsharing.hints.duals import Duals, initial_duals, money_scale
from voltarena.envs.carsharing.hints.network import (
    PARKING,
    VEHICLE_SWAP,
    build_network,
    direct_relocations,
    group_requests,
)
from voltarena.envs.carsharing.instance import Instance
from voltarena.envs.carsharing.parts.system import System

#: A plan this close to its bound, in money, is optimal.
ABSOLUTE_GAP = 1e-4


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


class Counts(TypedDict, total=False):
    """The work that a method did. Each method reports only its own keys."""

    #: Branch and bound: the variables of the integer program.
    variables: int
    #: Column generation: the rounds of pricing, and the columns of the final master problem.
    iterations: int
    chains: int
    #: If the method ran out of time or found no plan: 1 if `rough_plan` did better, otherwise 0.
    rough_plan: int


@dataclass(frozen=True)
class Outcome:
    #: (arcs,) integer flows that meet every constraint, or None if the method found none.
    flow: np.ndarray | None = None
    objective: float = -math.inf
    #: A proved upper bound on the return of any policy.
    bound: float = math.inf
    timed_out: bool = False
    counts: Counts = field(default_factory=Counts)

    @property
    def gap(self) -> float:
        if self.bound - self.objective <= ABSOLUTE_GAP:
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
        self.demand = group_requests(instance.requests)
        self.network = build_network(
            system, instance.price_per_kwh, self.demand, direct_relocations(system)
        )
        self.scale = money_scale(system, instance.price_per_kwh)

    def initial_duals(self) -> Duals:
        return initial_duals(self.system, self.network, self.demand, self.scale)

    def outcome(self, flow: np.ndarray) -> Outcome:
        """Integer flows as a plan, with its profit (Eq. 1). No plan if they overfill a station."""
        network, terms = self.network, self.system.terms
        terminal_value = self.initial_duals().value
        flow = polish_charging(network, flow, terminal_value[-network.levels :])
        used = np.flatnonzero(flow)
        load = np.bincount(network.row[used], flow[used], network.first_request[-1])
        load = network.station_rows(load)
        if (load[:, PARKING] + load[:, VEHICLE_SWAP] > self.system.parking).any():
            return Outcome()
        upgrades = np.count_nonzero(flow[network.stocking_arcs()[1]])
        profit = flow[used] @ (network.profit[used] + terminal_value[network.head[used]])
        return Outcome(flow, float(profit - upgrades * terms.upgrade_cost))
