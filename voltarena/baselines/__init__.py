"""Rules and optimizers that play the worlds, and what a new world's are built from."""

from voltarena.baselines.catalogue import Baselines, Game
from voltarena.baselines.hindsight import HindsightPolicy, Plan

__all__ = ["Baselines", "Game", "HindsightPolicy", "Plan"]
