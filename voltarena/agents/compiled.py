"""A network's forward pass, compiled, for playing. `networks.Actor` is the same one, for learning.

It needs no torch, and works one episode at a time. So an episode's scores never depend on the rest
of its batch, and each episode can have weights of its own, as evolution strategies need.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from voltarena.agents.checkpoint import Layout
from voltarena.envs.compile import inline_kernel, kernel

#: The rows of `Network.layers`. The trunk's layers follow, and then the scorer's.
HEAD, ENTRY, CONTEXT, IDENTITY, ATTEND, MIX, SCORE, DIRECT, FIRST_OF_TRUNK = range(9)
#: Widths of attention's queries and keys, and of its values.
KEYS, VALUES = 2, 4
#: BLAS keeps a product of up to this many multiplications on one thread.
ONE_THREAD_PRODUCTS = 2**18


class Network(NamedTuple):
    #: (members, size) float32: each layer's (inputs, outputs) matrix, followed by its bias.
    weights: np.ndarray
    #: (layers, 3): each one's start in `weights`, inputs and outputs. An absent one has no outputs.
    layers: np.ndarray
    first_of_scorer: int
    #: Scores for each action.
    width: int


class Scores(NamedTuple):
    """A row for each allowed action of each scored unit."""

    #: (worlds × units + 1,) where each unit's rows start.
    first: np.ndarray
    #: (rows,)
    action: np.ndarray
    #: (rows, width) float32
    value: np.ndarray


def packed(layout: Layout, weights: Mapping[str, np.ndarray]) -> Network:
    """The network for `Actor`'s arrays, each of which has a first axis for the members.

    Raises:
        KeyError, ValueError: An array is missing, has the wrong shape, or is not finite.
    """
    members, width = len(weights["trunk.0.bias"]), max(layout.crowd_scores, 1)
    common, block, actions = map(len, (layout.features, layout.action_features, layout.actions))
    parts: dict[int, np.ndarray] = {}

    def add(row: int, name: str, inputs: int, outputs: int, standardised: str = "") -> None:
        matrix, bias = weights[f"{name}.weight"], weights[f"{name}.bias"]
        if (matrix.shape, bias.shape) != ((members, outputs, inputs), (members, outputs)):
            raise ValueError(f"{name} has the wrong shape")
        if standardised:
            matrix = matrix / weights[f"{standardised}.spread"][:, None].astype(float)
            bias = bias - (matrix * weights[f"{standardised}.mean"][:, None]).sum(axis=2)
        parts[row] = np.concatenate([matrix.transpose(0, 2, 1), bias[:, None]], axis=1)

    for index, ends in enumerate(pairwise([common, *layout.hidden])):
        add(FIRST_OF_TRUNK + index, f"trunk.{2 * index}", *ends, "" if index else "inputs")
    first_of_scorer, first = FIRST_OF_TRUNK + len(layout.hidden), layout.scorer[0]
    if not layout.by_features:
        add(HEAD, "head", layout.hidden[-1], actions)
    if block:
        add(ENTRY, "action_entry", block, first, "action_inputs")
        add(CONTEXT, "context", layout.hidden[-1], first)
        # A bias that is added once for each unit is cheaper than one for each action.
        parts[CONTEXT][:, -1] += parts[ENTRY][:, -1]
        for index, ends in enumerate(pairwise(layout.scorer)):
            add(first_of_scorer + index, f"scorer.{2 * index}", *ends)
        add(SCORE, "score", layout.scorer[-1], width)
        parts[SCORE] = parts[SCORE].cumsum(axis=2)
        if layout.by_features:
            # A factor for each feature as it is observed, and one more for a constant.
            add(DIRECT, "direct", layout.hidden[-1], block)
            factors = parts[DIRECT] / weights["action_inputs.spread"][:, None]
            constant = -(factors * weights["action_inputs.mean"][:, None]).sum(axis=2)
            parts[DIRECT] = np.dstack([factors, constant])
        else:
            rows = weights["identity"].reshape(members, actions, first)
            parts[IDENTITY] = np.concatenate([rows, np.zeros((members, 1, first))], axis=1)
        if layout.attention:
            add(ATTEND, "attend", first, 2 * KEYS + VALUES)
            add(MIX, "mix", VALUES, first)
    layers, start = np.zeros((max(parts) + 1, 3), np.int64), 0
    for row, part in parts.items():
        layers[row], start = (start, part.shape[1] - 1, part.shape[2]), start + part[0].size
    flat = np.hstack([part.reshape(members, -1) for part in parts.values()], dtype=np.float32)
    if not np.isfinite(flat).all():
        raise ValueError("weights must be finite")
    return Network(np.ascontiguousarray(flat), layers, first_of_scorer, width)


@kernel
def score(
    network: Network, observation: np.ndarray, mask: np.ndarray, place: np.ndarray, everyone: bool
) -> Scores:
    """Score the units that have a choice or hold a place, or else `everyone`.

    Episode `n` is played by member `n % members`. Without claims, `place` is empty.
    """
    worlds, units, actions = mask.shape
    if (
        observation.shape[2]
        != network.layers[FIRST_OF_TRUNK, 1] + actions * network.layers[ENTRY, 1]
    ):
        raise ValueError("the observations do not fit the network")
    first = np.zeros(worlds * units + 1, np.int64)
    for world in range(worlds):
        for unit in range(units):
            count = 0
            for each in range(actions):
                count += mask[world, unit, each]
            if count < 2 and not everyone and not (len(place) and place[world, unit, 0] >= 0):
                count = 0
            first[world * units + unit + 1] = first[world * units + unit] + count
    action, value = np.empty(first[-1], np.int64), np.zeros((first[-1], network.width), np.float32)
    for world in range(worlds):
        own = first[world * units : (world + 1) * units + 1]
        if own[-1] > own[0]:
            weights, rows = network.weights[world % len(network.weights)], slice(own[0], own[-1])
            inputs = _gather(network, observation, mask, place, world, own, action[rows])
            _forward(network, weights, inputs, action[rows], value[rows])
    return Scores(first, action, value)


class _Inputs(NamedTuple):
    """One episode's scored units, and the rows of their actions."""

    #: (units, features) and (rows, action features)
    common: np.ndarray
    blocks: np.ndarray
    #: (rows,) an index into `common`, and the place; -1 for a unit without a choice.
    unit: np.ndarray
    place: np.ndarray


@kernel
def _gather(
    network: Network,
    observation: np.ndarray,
    mask: np.ndarray,
    place: np.ndarray,
    world: int,
    first: np.ndarray,
    action: np.ndarray,
) -> _Inputs:
    size, block, rows = network.layers[FIRST_OF_TRUNK, 1], network.layers[ENTRY, 1], len(action)
    common, blocks = np.empty((len(first), size), np.float32), np.empty((rows, block), np.float32)
    owner, claimed, count, row = np.empty(rows, np.int64), np.empty(rows, np.int64), 0, 0
    for unit in range(len(first) - 1):
        choices = first[unit + 1] - first[unit]
        if not choices:
            continue
        for feature in range(size):
            common[count, feature] = observation[world, unit, feature]
        for each in range(mask.shape[2]):
            if mask[world, unit, each]:
                start = size + each * block
                for feature in range(block):
                    blocks[row, feature] = observation[world, unit, np.uint64(start + feature)]
                claimed[row] = place[world, unit, each] if len(place) and choices > 1 else -1
                owner[row], action[row], row = count, each, row + 1
        count += 1
    return _Inputs(common[:count], blocks, owner, claimed)


@kernel
def _forward(
    network: Network, weights: np.ndarray, inputs: _Inputs, action: np.ndarray, value: np.ndarray
) -> None:
    layers, unit, summary, none = network.layers, inputs.unit, inputs.common, np.float32(-np.inf)
    zero = np.float32(0)
    for layer in layers[FIRST_OF_TRUNK : network.first_of_scorer]:
        summary = _linear(weights, layer, summary, zero)
    if layers[HEAD, 2]:
        logits = _linear(weights, layers[HEAD], summary, none)
        for row in range(len(value)):
            value[row, 0] = logits[unit[row], action[row]]
    if not layers[ENTRY, 2]:
        return
    hidden = _product(weights, layers[ENTRY], inputs.blocks)
    if layers[IDENTITY, 2]:
        _add_rows(hidden, _matrix(weights, layers[IDENTITY]), action, none)
    _add_rows(hidden, _linear(weights, layers[CONTEXT], summary, none), unit, zero)
    if layers[ATTEND, 2]:
        heard = _attend(_linear(weights, layers[ATTEND], hidden, none), inputs.place)
        _add_rows(hidden, _linear(weights, layers[MIX], heard, none), np.arange(len(heard)), none)
    for layer in layers[network.first_of_scorer :]:
        hidden = _linear(weights, layer, hidden, zero)
    scores, bias = _product(weights, layers[SCORE], hidden), _bias(weights, layers[SCORE])
    factors = _linear(weights, layers[DIRECT], summary, none) if layers[DIRECT, 2] else scores
    for row in range(len(value)):
        extra, own = value[row, 0], np.uint64(unit[row])
        if layers[DIRECT, 2]:
            extra = factors[own, -1]
            for feature in range(inputs.blocks.shape[1]):
                extra += factors[own, feature] * inputs.blocks[row, feature]
        for column in range(value.shape[1]):
            value[row, column] = scores[row, column] + bias[column] + extra


@inline_kernel
def _bias(weights: np.ndarray, layer: np.ndarray) -> np.ndarray:
    return weights[layer[0] + layer[1] * layer[2] :]


@inline_kernel
def _matrix(weights: np.ndarray, layer: np.ndarray) -> np.ndarray:
    return weights[layer[0] : layer[0] + layer[1] * layer[2]].reshape(layer[1], layer[2])


@kernel
def _product(weights: np.ndarray, layer: np.ndarray, rows: np.ndarray) -> np.ndarray:
    matrix, out = _matrix(weights, layer), np.empty((len(rows), layer[2]), np.float32)
    at_once = max(ONE_THREAD_PRODUCTS // matrix.size, 1)
    for first in range(0, len(rows), at_once):
        np.dot(rows[first : first + at_once], matrix, out[first : first + at_once])
    return out


@kernel
def _linear(
    weights: np.ndarray, layer: np.ndarray, rows: np.ndarray, floor: np.float32
) -> np.ndarray:
    """max(rows × matrix + bias, floor)"""
    out, bias = _product(weights, layer, rows), _bias(weights, layer)
    for row in range(len(out)):
        for column in range(out.shape[1]):
            total = out[row, column] + bias[column]
            out[row, column] = total if total > floor else floor
    return out


@kernel
def _add_rows(rows: np.ndarray, table: np.ndarray, index: np.ndarray, floor: np.float32) -> None:
    """rows = max(rows + table[index], floor)"""
    for row in range(len(rows)):
        source = np.uint64(index[row])
        for column in range(rows.shape[1]):
            total = rows[row, column] + table[source, column]
            rows[row, column] = total if total > floor else floor


@kernel
def _attend(projected: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Linear attention of each row to the others with its place, as in `networks.attend`."""
    places = 0
    for each in place:
        places = max(places, each + 1)
    sums = np.zeros((places, KEYS, VALUES + 1))
    heard = np.zeros((len(place), VALUES), np.float32)
    for row in range(len(place)):
        if place[row] >= 0:
            for key in range(KEYS):
                weight = max(projected[row, KEYS + key], 0.0)
                sums[place[row], key, VALUES] += weight
                for column in range(VALUES):
                    sums[place[row], key, column] += weight * projected[row, 2 * KEYS + column]
    for row in range(len(place)):
        if place[row] >= 0:
            own = total = 0.0
            for key in range(KEYS):
                query = max(projected[row, key], 0.0)
                own += query * max(projected[row, KEYS + key], 0.0)
                total += query * sums[place[row], key, VALUES]
                for column in range(VALUES):
                    heard[row, column] += query * sums[place[row], key, column]
            share = 1 / (1 + total - own)
            for column in range(VALUES):
                others = heard[row, column] - own * projected[row, 2 * KEYS + column]
                heard[row, column] = others * share
    return heard
