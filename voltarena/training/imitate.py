"""Imitation: cloning a teacher, with DAgger where the teacher can be asked online.

See Ross, Gordon and Bagnell, *A reduction of imitation learning and structured prediction to
no-regret online learning*.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax
from torch.nn.functional import cross_entropy

from voltarena.agents.networks import Actor
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Policy
from voltarena.evaluation.policies import make_policy
from voltarena.training.ppo import Learner
from voltarena.training.rollout import choices_in, distinct_places, whole_steps
from voltarena.training.scenarios import Source

#: The oldest demonstrations are dropped beyond this many numbers, to bound memory and saves.
MAX_VALUES_KEPT = 30_000_000
TOLL_ITERATIONS = 6
TYPICAL_EPISODES, TYPICAL_ROWS = 16, 4000


class Demonstrations(NamedTuple):
    """What a teacher did, or would have done, in each of some decisions."""

    observation: np.ndarray
    mask: np.ndarray
    action: np.ndarray
    #: As in `Choices`, and a number that changes with the episode and the step.
    place: np.ndarray
    step: np.ndarray
    #: Like `place`: how many units each has room for.
    room: np.ndarray


def joined(parts: Sequence[Demonstrations]) -> Demonstrations:
    most = MAX_VALUES_KEPT // parts[0].observation.shape[1]
    return Demonstrations(*(np.concatenate(field)[-most:] for field in zip(*parts, strict=True)))


def sample_of(whole: Demonstrations, share: float, rng: np.random.Generator) -> Demonstrations:
    """A random share of the decisions. Those of one step stay together, if they claim places."""
    key = whole.step if whole.place.shape[1] else np.arange(len(whole.step))
    kept = (rng.random(key.max(initial=0) + 1) < share)[key]
    return Demonstrations(*(field[kept] for field in whole))


def collect_demonstrations(
    episodes: Episodes,
    seeds: Sequence[int],
    actors: Mapping[str, Actor],
    teacher: Policy,
    student: Policy | None,
) -> dict[str, Demonstrations]:
    """Label every decision with the teacher's action. A student, if given, acts in its roles."""
    episodes.reset(seeds)
    for policy in filter(None, (teacher, student)):
        policy.reset(episodes.briefing(policy))
    demonstrations: dict[str, list[Demonstrations]] = {role: [] for role in actors}
    while not episodes.world.finished:
        command = episodes.command_of(teacher)
        for role, actor in actors.items():
            unit, observation, mask, place = choices_in(episodes, role, actor)
            action = episodes.roles[role].encode(command).take(unit).astype(np.int64)
            allowed = mask[np.arange(len(unit)), action]
            step = episodes.world.steps_done * len(seeds) + unit // episodes.roles[role].num_units
            room, claims = place, episodes.claims(role) if place.shape[1] else None
            if claims is not None:
                world = unit // episodes.roles[role].num_units
                room = claims.room[world[:, None], np.where(mask, place, -1)]
            shown = (
                observation,
                mask,
                action,
                np.where(mask[:, : place.shape[1]], place, -1),
                step,
                room,
            )
            demonstrations[role].append(Demonstrations(*(field[allowed] for field in shown)))
        if student is not None:
            student.act(episodes.situation(), command)
        episodes.step(command)
    return {role: joined(parts) for role, parts in demonstrations.items()}


def typical_decisions(
    source: Source, varied_share: float, actors: Mapping[str, Actor], rng: np.random.Generator
) -> dict[str, Demonstrations]:
    """A sample of what the roles meet under the simple rule, to standardise their inputs on."""
    seen: dict[str, list[Demonstrations]] = {role: [] for role in actors}
    varies = source.varies(varied_share)
    for _ in range(TYPICAL_EPISODES if varies else 1):
        episodes, seeds = source.batch(rng, varied_share, 1 if varies else TYPICAL_EPISODES // 4)
        present = {role: actor for role, actor in actors.items() if role in episodes.roles}
        rule = make_policy("rule", episodes)
        for role, found in collect_demonstrations(episodes, seeds, present, rule, None).items():
            rows = rng.permutation(len(found.action))[:TYPICAL_ROWS]
            seen[role].append(Demonstrations(*(field[rows] for field in found)))
    return {role: joined(parts) for role, parts in seen.items() if parts}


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
    shape, rate = (updates, min(count, settings.batch_size)), settings.imitation_rate
    step = np.diff(demonstrations.step, prepend=0).astype(bool).cumsum()
    if learner.actor.layout.is_central:
        batches = np.resize(whole_steps(step, rng), shape)
    else:
        batches = rng.integers(count, size=shape)
    for rows in batches:
        observation, mask, action = (
            learner.tensor(field.take(rows, axis=0)) for field in demonstrations[:3]
        )
        place = distinct_places(demonstrations.place[rows], step[rows])
        logits = learner.actor(observation, mask, None if place is None else learner.tensor(place))
        if place is not None and learner.actor.layout.crowd_scores:
            tolls = _tolls(logits.detach().cpu().numpy(), place, demonstrations.room[rows])
            logits = logits - learner.tensor(tolls)
        losses.append(learner.descend(cross_entropy(logits, action), rate * (1 - 0.9 * progress)))
    return {"imitation_loss": float(np.mean(losses))}


def _tolls(logits: np.ndarray, place: np.ndarray, room: np.ndarray) -> np.ndarray:
    """For each action, a price of its place at which the units' softmax overfills none.

    A unit that the teacher left out of a full place may still have wanted it. With the tolls, it is
    taught only to want it less than those that got it, which is what a matching needs.
    """
    places, index = np.unique(place, return_inverse=True)
    index, limit, price = index.reshape(place.shape), np.zeros(len(places)), np.zeros(len(places))
    limit[index] = np.where(place < 0, np.inf, room)
    for _ in range(TOLL_ITERATIONS):
        chance = softmax(logits - price[index], axis=1)
        expected = np.bincount(index.ravel(), chance.ravel())
        slope = np.bincount(index.ravel(), (chance * (1 - chance)).ravel())
        price = np.maximum(price + ((expected - limit) / (slope + 0.15)).clip(-2, 2), 0)
    tolls: np.ndarray = price[index].astype(np.float32)
    return tolls
