"""Experience: the decisions that units made in a round of episodes, and what followed them."""

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from voltarena.agents.learned import choose, decisions_in
from voltarena.agents.networks import Actor
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Policy


class Decisions(NamedTuple):
    """One role's decisions, step by step. Steps without a choice only add to the rewards."""

    #: Index into (worlds × units), and into the rows of `Rollout.states`.
    unit: np.ndarray
    state: np.ndarray
    observation: np.ndarray
    mask: np.ndarray
    action: np.ndarray
    log_probability: np.ndarray


class Experience(NamedTuple):
    decisions: Decisions
    #: Where each step's decisions start, and where the last step's end.
    starts: np.ndarray
    #: (steps, worlds × units)
    rewards: np.ndarray


class Rollout(NamedTuple):
    roles: dict[str, Experience]
    #: (steps × worlds, size) global states; of size 0 unless they were asked for.
    states: np.ndarray
    simulation_seconds: float


def roll_out(
    episodes: Episodes,
    seeds: Sequence[int],
    actors: Mapping[str, Actor],
    rewards: Mapping[str, str],
    others: Policy | None,
    rng: np.random.Generator,
    with_states: bool,
) -> Rollout:
    """Play episodes with the actors drawing their actions, and `others` in the other roles."""
    start, network_seconds = time.perf_counter(), 0.0
    world = episodes.world
    episodes.reset(seeds)
    if others is not None:
        others.reset(episodes.briefing(others))
    made: dict[str, list[Decisions]] = {role: [] for role in actors}
    scores = {role: [_running_score(episodes, role, rewards[role])] for role in actors}
    states = []
    while not world.finished:
        command = episodes.command_of(others)
        states.append(world.state().copy() if with_states else np.empty((len(seeds), 0), "f4"))
        for role, actor in actors.items():
            observed = episodes.observe(role)
            asked = time.perf_counter()
            unit, observation, mask = decisions_in(observed)
            action, log_probability = choose(actor, observation, mask, rng.random(len(unit)))
            actions: np.ndarray = np.zeros(observed.action_mask.shape[:2], np.int64)
            actions.put(unit, action)
            state = world.steps_done * len(seeds) + unit // actions.shape[1]
            made[role].append(Decisions(unit, state, observation, mask, action, log_probability))
            network_seconds += time.perf_counter() - asked
            episodes.roles[role].decode(actions, command)
        episodes.step(command)
        for role in actors:
            scores[role].append(_running_score(episodes, role, rewards[role]))
    simulation_seconds = time.perf_counter() - start - network_seconds
    experience = {
        role: Experience(
            Decisions(*map(np.concatenate, zip(*steps, strict=True))),
            np.cumsum([0, *(len(step.unit) for step in steps)]),
            np.diff(scores[role], axis=0),
        )
        for role, steps in made.items()
    }
    return Rollout(experience, np.concatenate(states), simulation_seconds)


def _running_score(episodes: Episodes, name: str, reward: str) -> np.ndarray:
    role = episodes.roles[name]
    if reward == "team":
        return np.repeat(episodes.world.returns(), role.num_units)
    return (role.credit() if reward == "credit" else role.earnings()[:, role.owner]).flatten()


def advantages(
    experience: Experience, values: np.ndarray, gamma: float, gae_lambda: float
) -> np.ndarray:
    """Generalised advantage estimates where a unit's next state is its next decision."""
    count = experience.rewards.shape[1]
    # For each unit, the λ-return from the step in hand onwards.
    lambda_return = np.zeros(count)
    found = np.empty(len(values), np.float32)
    for step in reversed(range(len(experience.rewards))):
        lambda_return = experience.rewards[step] + gamma * lambda_return
        rows = slice(*experience.starts[step : step + 2])
        units = experience.decisions.unit[rows]
        found[rows] = lambda_return[units] - values[rows]
        lambda_return[units] = values[rows] + gae_lambda * found[rows]
    return found
