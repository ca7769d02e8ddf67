"""Imitation: cloning a teacher, with DAgger where the teacher can be asked online.

See Ross, Gordon and Bagnell, *A reduction of imitation learning and structured prediction to
no-regret online learning*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voltarena.agents.learned import decisions_in
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Policy
from voltarena.training.ppo import Learner

#: The oldest lessons are dropped beyond this many numbers, so that memory and saves stay small.
MAX_VALUES_KEPT = 30_000_000


class Lessons(NamedTuple):
    """What a teacher did, or would have done, in each of some decisions."""

    observation: np.ndarray
    mask: np.ndarray
    action: np.ndarray


def joined(parts: Sequence[Lessons]) -> Lessons:
    most = MAX_VALUES_KEPT // parts[0].observation.shape[1]
    return Lessons(*(np.concatenate(field)[-most:] for field in zip(*parts, strict=True)))


def ask_teacher(
    episodes: Episodes,
    seeds: Sequence[int],
    roles: Sequence[str],
    teacher: Policy,
    student: Policy | None,
) -> dict[str, Lessons]:
    """Label every decision with the teacher's action. A student, if given, does the driving."""
    episodes.reset(seeds)
    for policy in filter(None, (teacher, student)):
        policy.reset(episodes.briefing(policy))
    lessons: dict[str, list[Lessons]] = {role: [] for role in roles}
    while not episodes.world.finished:
        command = episodes.command_of(teacher)
        for role in roles:
            unit, observation, mask = decisions_in(episodes.observe(role))
            action = episodes.roles[role].encode(command).take(unit).astype(np.int64)
            allowed = mask[np.arange(len(unit)), action]
            lessons[role].append(Lessons(observation[allowed], mask[allowed], action[allowed]))
        episodes.step(command if student is None else episodes.command_of(student))
    return {role: joined(parts) for role, parts in lessons.items()}


def study(
    learner: Learner, lessons: Lessons, rounds_held: int, rng: np.random.Generator, progress: float
) -> dict[str, float]:
    """Learn from all the lessons so far, with as much work as one round's lessons deserve."""
    count, settings = len(lessons.action), learner.settings
    if not count:
        return {}
    updates = max(20, settings.imitation_epochs * count // (rounds_held * settings.batch_size))
    losses = []
    for rows in rng.integers(count, size=(updates, min(count, settings.batch_size))):
        observation, mask, action = (learner.tensor(field.take(rows, axis=0)) for field in lessons)
        losses.append(learner.imitate(observation, mask, action, progress))
    return {"imitation_loss": float(np.mean(losses))}
