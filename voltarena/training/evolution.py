"""Evolution strategies on the true return.

Each pair of members has opposite noise and plays the same seeds, so the day's luck cancels in their
difference. See Salimans et al., *Evolution strategies as a scalable alternative to reinforcement
learning*. A batch is a job that needs no torch, and its outcome is the same on any worker.
"""

import os
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from voltarena.agents.checkpoint import Layout
from voltarena.agents.learned import LearnedPolicy
from voltarena.baselines.generic import Team
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.errors import unknown
from voltarena.training.scenarios import check_fits

#: A pair's difference counts for at most this many of its batch's standard deviations.
MAX_DEVIATIONS = 2.5


class Population(NamedTuple):
    """The agent, and how its members differ from it."""

    layouts: Mapping[str, Layout]
    weights: Mapping[str, np.ndarray]
    #: The standard deviation of the noise in each array that is searched.
    sigmas: Mapping[str, float]
    deterministic: bool
    others: Policy | None
    #: The return, or the metric that is raised in its place.
    score: str


class Batch(NamedTuple):
    scenario: Scenario
    #: (episodes for each member, pairs)
    seeds: np.ndarray
    noise_seed: int


class Outcome(NamedTuple):
    #: (2, pairs) mean scores of the members with added noise, and with subtracted noise.
    scores: np.ndarray
    steps_each: int
    process: int
    cpu_seconds: float


def sigmas_of(weights: Mapping[str, np.ndarray], role: str, sigma: float) -> dict[str, float]:
    """Noise that moves each layer's outputs by about the share `sigma` of their size."""

    def output_size(layer: str) -> float:
        return float(np.linalg.norm(weights[f"{layer}.weight"], axis=1).mean())

    last = [f"{role}/{name}" for name in ("head", "score")]
    last = [layer for layer in last if f"{layer}.weight" in weights]
    sigmas = {}
    for name, array in weights.items():
        layer, _, kind = name.rpartition(".")
        if name == f"{role}/identity":
            sigmas[name] = 0.5 * sigma * output_size(f"{role}/action_entry")
        elif layer == f"{role}/direct":
            size = sigma * max(map(output_size, last)) / len(array) ** 0.5
            sigmas[name] = size * (array.shape[1] ** -0.5 if kind == "weight" else 1)
        elif name.startswith(f"{role}/") and kind in ("weight", "bias"):
            # The last layers' outputs are added up, so a small one gets as much noise as the rest.
            size = max(map(output_size, last)) if layer in last else output_size(layer)
            sigmas[name] = sigma * size * (array.shape[1] ** -0.5 if kind == "weight" else 0.5)
    return sigmas


def _noise(population: Population, batch: Batch) -> dict[str, np.ndarray]:
    rng, pairs = np.random.default_rng(batch.noise_seed), batch.seeds.shape[1]
    return {
        name: sigma * rng.standard_normal((pairs, *population.weights[name].shape), np.float32)
        for name, sigma in population.sigmas.items()
    }


def play_batch(population: Population, batch: Batch) -> Outcome:
    start, (each, pairs) = time.process_time(), batch.seeds.shape
    members = {
        name: np.broadcast_to(array, (2 * pairs, *array.shape))
        for name, array in population.weights.items()
    }
    for name, noise in _noise(population, batch).items():
        members[name] = members[name] + np.concatenate([noise, -noise])
    policy: Policy = LearnedPolicy(
        population.layouts, members, batch.scenario.observations, population.deterministic
    )
    if population.others is not None:
        policy = Team([population.others, policy])
    episodes, seeds = Episodes(batch.scenario, 2 * each * pairs), np.tile(batch.seeds, 2).ravel()
    check_fits(population.layouts, episodes)
    instances = {seed: episodes.world.generate(int(seed)) for seed in batch.seeds.flat}
    episodes.reset(seeds.tolist(), [instances[seed] for seed in seeds])
    episodes.play(policy)
    scores = score_of(episodes, population.score).reshape(each, 2, pairs).mean(axis=0)
    steps_each = episodes.unit_steps(population.layouts)
    return Outcome(scores, steps_each, os.getpid(), time.process_time() - start)


def score_of(episodes: Episodes, score: str) -> np.ndarray:
    """The finished episodes' returns, or one of their metrics."""
    if score == "return":
        return episodes.world.returns()
    if score not in (metrics := episodes.metrics()):
        raise unknown("score", score, ["return", *metrics])
    return metrics[score]


def direction(
    population: Population, batches: Sequence[Batch], outcomes: Sequence[Outcome]
) -> dict[str, np.ndarray]:
    """The estimated gradient, scaled to about one sigma in each weight.

    Each batch's differences are standardised, so scenarios of any size count the same.
    """
    total = {name: np.zeros_like(population.weights[name]) for name in population.sigmas}
    pairs = sum(batch.seeds.shape[1] for batch in batches)
    for batch, outcome in zip(batches, outcomes, strict=True):
        gains = outcome.scores[0] - outcome.scores[1]
        if size := np.sqrt(np.mean(gains**2)):
            shares = (gains / size).clip(-MAX_DEVIATIONS, MAX_DEVIATIONS) / np.sqrt(pairs)
            for name, noise in _noise(population, batch).items():
                total[name] += np.einsum("p,p...->...", shares.astype(np.float32), noise)
    return total
