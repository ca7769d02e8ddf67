"""Temporal-difference learning of what each unit adds to the total, through the matching's duals.

An action's score is to be its reward plus the unit's surplus in the next step's matching: its score
there, less the dual price of the place that it takes from the others. See Simão et al., *An
approximate dynamic programming algorithm for large-scale fleet management*.

Only differences between units decide anything, so each step's errors are centred on their mean.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch.nn.functional import huber_loss

from voltarena.agents.compiled import Scores
from voltarena.agents.learned import LearnedPolicy
from voltarena.agents.networks import Actor, Rows
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Policy
from voltarena.envs.world import MONEY_RANGE
from voltarena.training.ppo import Learner
from voltarena.training.recipe import Learning, falling
from voltarena.training.rollout import running_score

#: The targets pull a step's mean score this share of the way to 0, or nothing would hold it.
ANCHOR = 0.02
#: Errors above this many money scales count linearly.
LARGE_ERROR = 3.0


class Samples(NamedTuple):
    """A row for each unit and step: the action that it took, and what its score should be."""

    common: np.ndarray
    block: np.ndarray
    action: np.ndarray
    column: np.ndarray
    target: np.ndarray
    #: The place that it took, or -1; and a number that changes with the episode and the step.
    place: np.ndarray
    step: np.ndarray


def pin_money(actor: Actor) -> None:
    """Make a score the action's direct gain, if that is a feature, plus a value blind to it.

    Otherwise the network would learn that units which pay are those that are well placed.
    """
    if actor.layout.by_features and "money" in actor.layout.action_features:
        index = actor.layout.action_features.index("money")
        actor.direct.bias.data[index] = MONEY_RANGE * actor.action_inputs.spread[index]
        actor.direct.weight.data[index] = actor.action_entry.weight.data[:, index] = 0


def collect_samples(
    episodes: Episodes,
    agent: LearnedPolicy,
    others: Policy | None,
    settings: Mapping[str, Learning],
    rng: np.random.Generator,
    progress: float,
) -> dict[str, Samples]:
    """Play episodes that have just been reset. The roles in `settings` explore and learn."""
    for policy in filter(None, (agent, others)):
        policy.reset(episodes.briefing(policy))
    learning = {role: at for role, at in settings.items() if role in episodes.roles}
    steps: dict[str, list[tuple[np.ndarray, ...]]] = {role: [] for role in learning}
    earned = {role: [running_score(episodes, role, at.reward)] for role, at in learning.items()}
    while not episodes.world.finished:
        command, situation = episodes.command_of(others), episodes.situation()
        for role in (name for name in agent.layouts if name in episodes.roles):
            scores = agent.scores(situation, role, everyone=role in learning)
            if role not in learning:
                agent.play(situation, role, scores, command)
                continue
            bonus = _bonus(scores, learning[role].exploration * (1 - 0.7 * progress), rng)
            decoded = agent.play(situation, role, scores, command, bonus)
            layout, count = agent.layouts[role], len(decoded.action)
            rows = episodes.observe(role).observation.reshape(count, -1)
            blocks = rows[:, len(layout.features) :].reshape(count, len(layout.actions), -1)
            features = (
                rows[:, : len(layout.features)].copy(),
                blocks[np.arange(count), decoded.action],
            )
            claims, place = episodes.claims(role), np.full(count, -1)
            if claims is not None:
                place = claims.place.reshape(count, -1)[np.arange(count), decoded.action]
            steps[role].append((*features, place, *decoded))
        episodes.step(command)
        for role, at in learning.items():
            earned[role].append(running_score(episodes, role, at.reward))
    samples = {}
    for role, at in learning.items():
        common, block, place, action, column, value, surplus = map(
            np.array, zip(*steps[role], strict=True)
        )
        shape = len(value), episodes.world.num_worlds, -1
        rewards = np.diff(earned[role], axis=0) / episodes.roles[role].money_scale
        target = targets(rewards.reshape(shape), value.reshape(shape), surplus.reshape(shape), at)
        step = np.arange(value.size).reshape(value.shape) // episodes.roles[role].num_units
        target = target.reshape(value.shape).astype(np.float32)
        fields = common, block, action, column, target, place, step
        samples[role] = Samples(*(each.reshape(value.size, *each.shape[2:]) for each in fields))
    return samples


def _bonus(scores: Scores, size: float, rng: np.random.Generator) -> np.ndarray:
    """For each unit, one action gets a bonus that is seldom large. Early actions get it most."""
    bonus, choices = np.zeros(len(scores.action)), np.diff(scores.first)
    rows = scores.first[:-1] + (choices * rng.random(len(choices)) ** 2).astype(np.int64)
    bonus[rows] = 0.5 * size * rng.standard_exponential(len(rows)) ** 2
    return bonus


def targets(
    rewards: np.ndarray, value: np.ndarray, surplus: np.ndarray, settings: Learning
) -> np.ndarray:
    """λ-returns for the scores `value` of the actions taken. All are (steps, worlds, units)."""
    errors = rewards - value
    errors[:-1] += settings.gamma * surplus[1:]
    if errors.shape[2] > 1:
        errors -= errors.mean(axis=2, keepdims=True)
        value = value - ANCHOR * value.mean(axis=2, keepdims=True)
    for step in reversed(range(len(errors) - 1)):
        errors[step] += settings.gamma * settings.gae_lambda * errors[step + 1]
    found: np.ndarray = value + errors
    return found


def _groups(samples: Samples) -> np.ndarray:
    """A number for each row, which only those that took one place in one step share."""
    step = np.diff(samples.step, prepend=0).astype(bool).cumsum()
    shared = step * (samples.place.max() + 1) + samples.place
    alone = -1 - np.arange(len(step))
    return np.unique(np.where(samples.place < 0, alone, shared), return_inverse=True)[1]


def fit_values(
    learner: Learner, parts: Sequence[Samples], rng: np.random.Generator, progress: float
) -> dict[str, float]:
    if not parts:
        return {}
    samples, settings, losses = (
        Samples(*map(np.concatenate, zip(*parts, strict=True))),
        learner.settings,
        [],
    )
    count = max(round(len(samples.target) * settings.sample_share), 1)
    groups = _groups(samples)
    for _ in range(settings.epochs):
        order = np.argsort(rng.permutation(groups.max() + 1)[groups], kind="stable")[:count]
        for rows in np.array_split(order, max(count // settings.batch_size, 1)):
            common, block, action, column, target = (
                learner.tensor(field.take(rows, axis=0)) for field in samples[:5]
            )
            unit = torch.arange(len(rows), device=target.device)
            scores = learner.actor.scores(Rows(common, unit, action, block))
            error = scores.gather(1, column[:, None])[:, 0] - target
            group = learner.tensor(
                np.diff(groups[rows], prepend=groups[rows[0]]).astype(bool).cumsum()
            )
            mean = (
                error.new_zeros(len(rows)).index_add(0, group, error)[group]
                / group.bincount()[group]
            )
            zero = torch.zeros_like(error)
            loss = huber_loss(mean, zero, delta=LARGE_ERROR)
            loss = loss + settings.rival_weight * huber_loss(error - mean, zero, delta=LARGE_ERROR)
            losses.append(learner.descend(loss, falling(settings.learning_rate, progress)))
            pin_money(learner.actor)
    return {"value_loss": float(np.mean(losses))}
