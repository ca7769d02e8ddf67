"""Pareto frontier search and bargaining for any integer model with two costs.

The methods are those of Zhou, Kulcsár and Wu, *Collaborative scheduling of shared electric
vehicle charging stations*. `cpsat.CpSatModel` turns a CP-SAT model into a `Model`.
"""

from voltarena.baselines.frontier.bargaining import nash_agreement, nearest_to_ideal
from voltarena.baselines.frontier.measures import coverage_gap, time_saved
from voltarena.baselines.frontier.model import Model, OutOfTime, Point
from voltarena.baselines.frontier.search import METHODS, Frontier, search_frontier

__all__ = [
    "METHODS",
    "Frontier",
    "Model",
    "OutOfTime",
    "Point",
    "coverage_gap",
    "nash_agreement",
    "nearest_to_ideal",
    "search_frontier",
    "time_saved",
]
