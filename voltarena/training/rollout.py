"""Experience: the decisions that units made in a round of episodes, and what followed them."""

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch

from voltarena.agents.networks import Actor
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Policy


class Choices(NamedTuple):
    """The units of one role that have a choice to make in one step."""

    #: Index into (worlds × units).
    unit: np.ndarray
    observation: np.ndarray
    mask: np.ndarray
    #: (units, actions) the places that they claim. For a local network it has no columns.
    place: np.ndarray


def choices_in(episodes: Episodes, role: str, actor: Actor) -> Choices:
    observation, mask = (array.reshape(-1, array.shape[2]) for array in episodes.observe(role))
    unit = np.flatnonzero(mask[:, 1:].any(axis=1))
    claims = episodes.claims(role) if actor.layout.is_central else None
    place = (
        np.empty((len(mask), 0), np.int32) if claims is None else claims.place.reshape(mask.shape)
    )
    return Choices(unit, *(array.take(unit, axis=0) for array in (observation, mask, place)))


def distinct_places(place: np.ndarray, step: np.ndarray) -> np.ndarray | None:
    """`place` as attention needs it, given a number for each row's step of its episode."""
    if not place.shape[1]:
        return None
    return np.where(place < 0, -1, place + step[:, None] * (int(place.max(initial=0)) + 1))


def whole_steps(step: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """All rows in a random order, except that those of one `step` stay together."""
    starts = np.flatnonzero(np.diff(step, prepend=step[0] - 1))
    order = rng.permutation(len(starts))
    sizes = np.diff(starts, append=len(step))[order]
    rows: np.ndarray = np.arange(len(step)) + np.repeat(
        starts[order] - sizes.cumsum() + sizes, sizes
    )
    return rows


@torch.inference_mode()
def choose(
    actor: Actor, choices: Choices, step: np.ndarray, draws: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Actions drawn with uniform `draws`, and their log-probabilities."""
    arrays = choices.observation, choices.mask, distinct_places(choices.place, step)
    device = actor.inputs.mean.device
    logits = actor(*(None if at is None else torch.from_numpy(at).to(device) for at in arrays))
    probabilities = logits.softmax(dim=1).cpu().numpy()
    cumulative = probabilities.cumsum(axis=1, dtype=np.float64)
    actions = (cumulative > (draws * cumulative[:, -1])[:, None]).argmax(axis=1)
    return actions, np.log(probabilities[np.arange(len(actions)), actions])


class Decisions(NamedTuple):
    """One role's decisions, step by step. Steps without a choice only add to the rewards."""

    #: As in `Choices`.
    unit: np.ndarray
    observation: np.ndarray
    mask: np.ndarray
    place: np.ndarray
    #: Index into the rows of `Rollout.states`.
    state: np.ndarray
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
    scores = {role: [running_score(episodes, role, rewards[role])] for role in actors}
    states = []
    while not world.finished:
        command = episodes.command_of(others)
        states.append(world.state().copy() if with_states else np.empty((len(seeds), 0), "f4"))
        for role, actor in actors.items():
            observed = episodes.observe(role)
            asked = time.perf_counter()
            choices = choices_in(episodes, role, actor)
            actions: np.ndarray = np.zeros(observed.action_mask.shape[:2], np.int64)
            state = world.steps_done * len(seeds) + choices.unit // actions.shape[1]
            action, log_probability = choose(actor, choices, state, rng.random(len(state)))
            actions.put(choices.unit, action)
            made[role].append(Decisions(*choices, state, action, log_probability))
            network_seconds += time.perf_counter() - asked
            episodes.roles[role].decode(actions, command)
        episodes.step(command)
        for role in actors:
            scores[role].append(running_score(episodes, role, rewards[role]))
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


def running_score(episodes: Episodes, name: str, reward: str) -> np.ndarray:
    role = episodes.roles[name]
    if reward == "team":
        return np.repeat(episodes.world.returns(), role.num_units)
    if reward == "individual":
        return role.earnings()[:, role.owner].flatten()
    return (role.credit() if reward == "credit" else role.selfish_credit()).flatten()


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
