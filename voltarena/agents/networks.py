"""The networks of one role. They have no weights for any one unit, so they fit any number."""

import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from voltarena.agents.checkpoint import Layout, with_prefix
from voltarena.agents.compiled import KEYS, VALUES

#: A feature that barely varies in the first episodes may vary later, so its scale is capped.
MIN_STD = 0.05
MASKED_LOGIT = -1e8
#: Divided by this, a feature is too small to change any sum that it enters.
IGNORED_STD = 1e15

_generator_in_use = threading.Lock()


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Build networks reproducibly, in any thread, and leave torch's generator as it was."""
    with _generator_in_use, torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        yield


@contextmanager
def cpu_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


class Standardise(nn.Module):
    """Standardises inputs by a mean and standard deviation measured before learning starts."""

    mean: Tensor
    #: The standard deviation, under the name that checkpoints store.
    spread: Tensor

    def __init__(self, size: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("spread", torch.ones(size))

    def calibrate(self, rows: Tensor) -> None:
        if rows.numel():
            self.mean.copy_(rows.mean(dim=0))
            self.spread.copy_(rows.std(dim=0, correction=0).clamp(min=MIN_STD))

    def forward(self, rows: Tensor) -> Tensor:
        return (rows - self.mean) / self.spread


class Rows(NamedTuple):
    """Some actions of some units."""

    #: (units, features)
    common: Tensor
    #: (rows,) an index into `common`, and the action's number.
    unit: Tensor
    action: Tensor
    #: (rows, action features)
    blocks: Tensor
    #: (rows,) for attention: equal for actions that claim one place in one step, and -1 for none.
    place: Tensor | None = None


class Actor(nn.Module):
    """Gives each action a logit.

    Where actions have features of their own, one small scorer reads them for every action, so
    what it learns about one candidate holds for all. With attention, an action also hears from
    the other units' actions that claim the same place. Scored `by_features`, it also gets a
    sum of its features, weighted by the unit's, as a kWh's worth depends on the hour.
    """

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.layout = layout
        common, width = len(layout.features), layout.hidden[-1]
        self.inputs = Standardise(common)
        self.trunk = _layers([common, *layout.hidden])
        if not layout.by_features:
            self.head = _linear(width, len(layout.actions), gain=0.01)
        if layout.action_features:
            first = layout.scorer[0]
            self.action_inputs = Standardise(len(layout.action_features))
            self.action_entry = _linear(len(layout.action_features), first)
            self.context = _linear(width, first, gain=0.5)
            if layout.by_features:
                self.direct = _linear(width, len(layout.action_features), gain=0.01)
            else:
                self.identity = nn.Parameter(torch.zeros(len(layout.actions), first))
            self.scorer = _layers(layout.scorer)
            self.score = _linear(layout.scorer[-1], max(layout.crowd_scores, 1), gain=0.01)
            if layout.attention:
                self.attend = _linear(first, 2 * KEYS + VALUES, gain=1)
                self.mix = _linear(VALUES, first, gain=0.5)

    def calibrate(self, observation: Tensor, mask: Tensor) -> None:
        self.inputs.calibrate(observation[:, : len(self.layout.features)])
        if self.layout.action_features:
            self.action_inputs.calibrate(self._blocks(observation)[mask])

    def ignore(self, names: Collection[str]) -> None:
        """Stop reading some features. That is stored with the weights, until `calibrate`."""
        for index, name in enumerate(self.layout.features):
            if name in names:
                self.inputs.spread[index] = IGNORED_STD
        for index, name in enumerate(self.layout.action_features):
            if name in names:
                self.action_inputs.spread[index] = IGNORED_STD

    def forward(self, observation: Tensor, mask: Tensor, place: Tensor | None = None) -> Tensor:
        """(units, actions) logits. Attention needs `place`, as in `Rows`, and whole steps."""
        common = observation[:, : len(self.layout.features)]
        if not self.layout.action_features:
            logits: Tensor = self.head(self.trunk(self.inputs(common)))
            return logits.masked_fill(~mask, MASKED_LOGIT)
        unit, action = allowed = mask.nonzero(as_tuple=True)  # masked actions are not worth scoring
        claimed = None if place is None else place[allowed]
        scores = self.scores(
            Rows(common, unit, action, self._blocks(observation)[allowed], claimed)
        )
        return scores.new_full(mask.shape, MASKED_LOGIT).index_put(allowed, scores[:, 0])

    def scores(self, rows: Rows) -> Tensor:
        """(rows, crowd scores) each score is the one before it plus an output of its own."""
        layout, summary = self.layout, self.trunk(self.inputs(rows.common))
        scores = summary.new_zeros(len(rows.unit), 1)
        if not layout.by_features:
            scores = self.head(summary)[rows.unit, rows.action, None]
        if not layout.action_features:
            return scores
        blocks = self.action_inputs(rows.blocks)
        hidden = self.action_entry(blocks) + self.context(summary).index_select(0, rows.unit)
        if layout.by_features:
            factors = self.direct(summary).index_select(0, rows.unit)
            scores = (factors * blocks).sum(dim=1, keepdim=True)
        else:
            hidden = hidden + self.identity.index_select(0, rows.action)
        hidden = hidden.relu()
        if layout.attention:
            assert rows.place is not None
            hidden = hidden + self.mix(attend(self.attend(hidden), rows.place))
        total: Tensor = scores + self.score(self.scorer(hidden)).cumsum(dim=1)
        return total

    def _blocks(self, observation: Tensor) -> Tensor:
        shape = (len(self.layout.actions), len(self.layout.action_features))
        blocks: Tensor = observation[:, len(self.layout.features) :].unflatten(1, shape)
        return blocks


def attend(projected: Tensor, place: Tensor) -> Tensor:
    """What each row hears from the other rows with its place, given its query, key and value.

    The weights are products of rectified queries and keys, so a sum for each place does for all its
    rows. See Katharopoulos et al., *Transformers are RNNs*. A weight of 1 goes to hearing nothing.
    """
    query, key, value = projected.split([KEYS, KEYS, VALUES], dim=1)
    query, key = query.relu() * (place >= 0)[:, None], key.relu()
    said = key[:, :, None] * nn.functional.pad(value, (0, 1), value=1)[:, None]
    places, index = place.unique(return_inverse=True)
    sums = said.new_zeros(len(places), KEYS, VALUES + 1).index_add(0, index, said)
    heard = (query[:, :, None] * (sums.index_select(0, index) - said)).sum(dim=1)
    return heard[:, :VALUES] / (1 + heard[:, VALUES:])


class Critic(nn.Module):
    """The value function: what a unit will go on to earn, normalised as in PopArt.

    The normalisation follows the returns, without changing the estimates. See van Hasselt
    et al., *Learning values across many orders of magnitude*.
    """

    mean: Tensor
    #: The standard deviation, under the name that checkpoints store.
    spread: Tensor

    def __init__(self, size: int, hidden: Sequence[int]) -> None:
        super().__init__()
        self.inputs = Standardise(size)
        self.trunk = _layers([size, *hidden])
        self.head = _linear(hidden[-1], 1, gain=0.01)
        self.register_buffer("mean", torch.tensor(0.0))
        self.register_buffer("spread", torch.tensor(1.0))

    def forward(self, rows: Tensor) -> Tensor:
        values: Tensor = self.head(self.trunk(self.inputs(rows))).squeeze(1)
        return values

    def denormalised(self, rows: Tensor) -> Tensor:
        return self.forward(rows) * self.spread + self.mean

    def normalise(self, returns: Tensor) -> Tensor:
        return (returns - self.mean) / self.spread

    @torch.no_grad()
    def rescale(self, targets: Tensor, keep_estimates: bool) -> None:
        mean, std = targets.mean(), targets.std(correction=0).clamp(min=1e-3)
        if keep_estimates:
            mean, std = self.mean.lerp(mean, 0.2), self.spread.lerp(std, 0.2)
            self.head.weight.mul_(self.spread / std)
            self.head.bias.copy_((self.head.bias * self.spread + self.mean - mean) / std)
        self.mean.copy_(mean)
        self.spread.copy_(std)


def weights_of(module: nn.Module, prefix: str) -> dict[str, np.ndarray]:
    return {
        prefix + name: value.cpu().numpy().copy() for name, value in module.state_dict().items()
    }


def load_weights(module: nn.Module, arrays: Mapping[str, np.ndarray], prefix: str) -> None:
    mine = {name: torch.tensor(array) for name, array in with_prefix(arrays, prefix).items()}
    if not all(tensor.isfinite().all() for tensor in mine.values()):
        raise ValueError("weights must be finite")
    module.load_state_dict(mine)


def _linear(inputs: int, outputs: int, gain: float = 2**0.5) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.orthogonal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


def _layers(widths: Sequence[int]) -> nn.Sequential:
    pairs = [(_linear(*ends), nn.ReLU(inplace=True)) for ends in pairwise(widths)]
    return nn.Sequential(*(module for pair in pairs for module in pair))
