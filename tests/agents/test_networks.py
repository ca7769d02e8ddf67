"""The compiled network is torch's, and its decoders choose what they promise."""

from itertools import product

import numpy as np
import pytest
import torch
from pytest import approx

from voltarena.agents.checkpoint import Layout
from voltarena.agents.compiled import Scores, packed, score
from voltarena.agents.decoders import NO_ROOM_PENALTY, blank, decode_alone, decode_jointly
from voltarena.agents.learned import NOTHING, one_member
from voltarena.agents.networks import Actor, Rows, seeded, weights_of

WORLDS, UNITS, ACTIONS, PLACES = 2, 5, 4, 3
KINDS = {
    "no action features": {"action_features": ()},
    "numbered actions": {},
    "by features": {"by_features": True},
    "attention": {"by_features": True, "attention": True},
    "everything": {"attention": True, "crowd_scores": 3, "hidden": (7, 5), "scorer": (6,)},
}


def actor_of(seed=0, **changes):
    shape = {"features": "abc", "actions": "wxyz", "action_features": "pq"}
    layout = Layout(
        **{"hidden": (5,), "scorer": (6, 4), **{k: tuple(v) for k, v in shape.items()}} | changes
    )
    with seeded(seed), torch.no_grad():
        actor = Actor(layout)
        for name, values in actor.state_dict().items():
            values.copy_(
                torch.rand(values.shape) + 0.5
                if "spread" in name
                else torch.randn(values.shape) / 2
            )
    return actor


def read_only(array):
    array = array.astype(np.int32)
    array.flags.writeable = False
    return array


def inputs_of(actor, seed=0):
    rng, size = np.random.default_rng(seed), 3 + ACTIONS * len(actor.layout.action_features)
    mask = rng.random((WORLDS, UNITS, ACTIONS)) < 0.7
    mask[..., :2] = True
    place = read_only(rng.integers(-1, PLACES, mask.shape))
    return rng.uniform(-1, 1, (WORLDS, UNITS, size)).astype(np.float32), mask, place


def compiled(actor, *inputs):
    return score(packed(actor.layout, one_member(weights_of(actor, ""))), *inputs, False)


@pytest.mark.parametrize("kind", KINDS)
def test_the_compiled_scores_are_torchs(kind):
    actor = actor_of(**KINDS[kind])
    observation, mask, place = inputs_of(actor)
    expected = []
    for rows, allowed, claimed in zip(*map(torch.tensor, (observation, mask, place)), strict=True):
        at, blocks = allowed.nonzero(as_tuple=True), rows[:, 3:].reshape(UNITS, ACTIONS, -1)
        expected.append(actor.scores(Rows(rows[:, :3], *at, blocks[at], claimed[at])))
        assert torch.allclose(actor(rows, allowed, claimed)[at], expected[-1][:, 0])
    found = compiled(actor, observation, mask, place)
    assert found.action.tolist() == mask.nonzero()[2].tolist()
    assert found.value == approx(torch.cat(expected).detach().numpy(), abs=1e-4)


def test_each_episode_is_played_by_its_own_member():
    first, second = (actor_of(seed, by_features=True) for seed in (0, 1))
    weights = [weights_of(actor, "") for actor in (first, second)]
    both = packed(
        first.layout, {name: np.stack([at[name] for at in weights]) for name in weights[0]}
    )
    inputs = inputs_of(first)
    found, border = score(both, *inputs, False).value, inputs[1][0].sum()
    assert np.array_equal(found[:border], compiled(first, *inputs).value[:border])
    assert np.array_equal(found[border:], compiled(second, *inputs).value[border:])


@pytest.mark.parametrize("attention", [False, True])
def test_only_attention_lets_a_unit_hear_another_and_only_at_a_shared_place(attention):
    actor = actor_of(by_features=True, attention=attention)
    actor.requires_grad_(False)
    if attention:
        actor.attend.bias += 3  # so that no query or key is 0
    observation, mask, _ = inputs_of(actor)
    mask[:], place = True, np.full(mask.shape, -1)
    place[:, :2, 1], place[:, 2, 1] = 0, 1
    changed = observation.copy()
    changed[0, 0] *= -1
    before, after = (
        compiled(actor, at, mask, read_only(place)).value for at in (observation, changed)
    )
    moved = np.argwhere((before != after).reshape(mask.shape)).tolist()
    assert [at for at in moved if at[:2] != [0, 0]] == [[0, 1, 1]] * attention


def best_total(value, place, room, units):
    """By trying every joint action, and every order of the units at one place."""
    best = -np.inf
    for actions in product(range(-1, ACTIONS), repeat=len(units)):
        taken = [
            place[unit, action] if action >= 0 else -1
            for unit, action in zip(units, actions, strict=True)
        ]
        if all(taken.count(at) <= room[at] for at in range(PLACES)):
            total = sum(
                value[u, a, 0] if a >= 0 else value[u, 0, -1] - NO_ROOM_PENALTY
                for u, a in zip(units, actions, strict=True)
            )
            # Every unit loses the same by being second at a place.
            crowded = sum(taken.count(at) == 2 for at in range(PLACES))
            best = max(best, total - crowded * (value[0, 0, 0] - value[0, 0, 1]))
    return best


@pytest.mark.parametrize("seed", range(6))
def test_the_matching_is_the_best_joint_action_and_a_surplus_is_what_a_unit_adds(seed):
    rng, units = np.random.default_rng(seed), 4
    value = (rng.integers(32, size=(units, ACTIONS, 1)) / 8 - [0, 0.5]).astype(np.float32)
    place, room = rng.integers(-1, PLACES, (units, ACTIONS)), rng.integers(3, size=PLACES)
    place[:, 0] = -1 if seed % 2 else place[:, 0]
    scores = Scores(
        np.arange(units + 1) * ACTIONS, np.tile(np.arange(ACTIONS), units), value.reshape(-1, 2)
    )
    out = blank(scores)
    decode_jointly(scores, NOTHING, read_only(place[None]), read_only(room[None]), 1, out)
    whole = best_total(value, place, room, range(units))
    without = [best_total(value, place, room, np.delete(range(units), at)) for at in range(units)]
    assert out.surplus == approx(whole - np.array(without))
    if seed % 2:
        taken = place[range(units), out.action]
        crowds = np.bincount(taken[taken >= 0], minlength=PLACES)
        assert (crowds <= room).all()
        assert value[range(units), out.action, 0].sum() - 0.5 * (crowds == 2).sum() == approx(whole)
        assert out.column.tolist() == [crowds[at] - 1 if at >= 0 else 0 for at in taken]


def test_drawn_actions_follow_the_softmax():
    draws, logits = (np.arange(1000) + 0.5) / 1000, np.log([[0.1], [0.6], [0.3]], dtype=np.float32)
    scores = Scores(np.arange(1001) * 3, np.tile([0, 2, 5], 1000), np.tile(logits, (1000, 1)))
    out = blank(scores)
    decode_alone(scores, NOTHING, draws, out)
    assert np.bincount(out.action).tolist() == [100, 0, 600, 0, 0, 300]
    decode_alone(scores, NOTHING, NOTHING, out)
    assert (out.action == 2).all()
