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

#: The oldest demonstrations are dropped beyond this many numbers, to bound memory and saves.
MAX_VALUES_KEPT = 30_000_000


class Demonstrations(NamedTuple):
    """What a teacher did, or would have done, in each of some decisions."""

    observation: np.ndarray
    mask: np.ndarray
    action: np.ndarray


def joined(parts: Sequence[Demonstrations]) -> Demonstrations:
    most = MAX_VALUES_KEPT // parts[0].observation.shape[1]
    return Demonstrations(*(np.concatenate(field)[-most:] for field in zip(*parts, strict=True)))


def collect_demonstrations(
    episodes: Episodes,
    seeds: Sequence[int],
    roles: Sequence[str],
    teacher: Policy,
    student: Policy | None,
) -> dict[str, Demonstrations]:
    """Label every decision with the teacher's action. A student, if given, acts instead."""
    episodes.reset(seeds)
    for policy in filter(None, (teacher, student)):
        policy.reset(episodes.briefing(policy))
    demonstrations: dict[str, list[Demonstrations]] = {role: [] for role in roles}
    while not episodes.world.finished:
        command = episodes.command_of(teacher)
        for role in roles:
            unit, observation, mask = decisions_in(episodes.observe(role))
            action = episodes.roles[role].encode(command).take(unit).astype(np.int64)
            allowed = mask[np.arange(len(unit)), action]
            demonstrations[role].append(
                Demonstrations(observation[allowed], mask[allowed], action[allowed])
            )
        episodes.step(command if student is None else episodes.command_of(student))
    return {role: joined(parts) for role, parts in demonstrations.items()}


def clone_behaviour(
    learner: Learner,
    demonstrations: Demonstrations,
    rounds_held: int,
    rng: np.random.Generator,
    progress: float,
) -> dict[str, float]:
    """Behaviour cloning on all demonstrations, for as many updates as one round's would get."""
    count, settings = len(demonstrations.action), learner.settings
    if not count:
        return {}
    updates = max(20, settings.imitation_epochs * count // (rounds_held * settings.batch_size))
    losses = []
    for rows in rng.integers(count, size=(updates, min(count, settings.batch_size))):
        observation, mask, action = (
            learner.tensor(field.take(rows, axis=0)) for field in demonstrations
        )
        losses.append(learner.imitate(observation, mask, action, progress))
    return {"imitation_loss": float(np.mean(losses))}
