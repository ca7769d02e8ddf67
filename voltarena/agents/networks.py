"""The networks of one role. They read one unit at a time, so they fit any number of units."""

import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import torch
from torch import Tensor, nn

from voltarena.agents.checkpoint import Layout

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


class Actor(nn.Module):
    """Gives each action a logit.

    Where actions have features of their own, one small scorer reads them for every action, so
    what it learns about one candidate holds for all.
    """

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.layout = layout
        common, width = len(layout.features), layout.hidden[-1]
        self.inputs = Standardise(common)
        self.trunk = _layers([common, *layout.hidden])
        self.head = _linear(width, len(layout.actions), gain=0.01)
        if layout.action_features:
            first = layout.scorer[0]
            self.action_inputs = Standardise(len(layout.action_features))
            self.action_entry = _linear(len(layout.action_features), first)
            self.context = _linear(width, first, gain=0.5)
            self.identity = nn.Parameter(torch.zeros(len(layout.actions), first))
            self.scorer = _layers(layout.scorer)
            self.score = _linear(layout.scorer[-1], 1, gain=0.01)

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

    def forward(self, observation: Tensor, mask: Tensor) -> Tensor:
        summary = self.trunk(self.inputs(observation[:, : len(self.layout.features)]))
        logits: Tensor = self.head(summary)
        if self.layout.action_features:
            unit, action = mask.nonzero(as_tuple=True)  # masked actions are not worth scoring
            hidden = self.action_entry(self.action_inputs(self._blocks(observation)[unit, action]))
            hidden = hidden + self.context(summary).index_select(0, unit)
            hidden = hidden + self.identity.index_select(0, action)
            scores = self.score(self.scorer(hidden.relu())).squeeze(1)
            logits = logits.index_put((unit, action), scores, accumulate=True)
        return logits.masked_fill(~mask, MASKED_LOGIT)

    def _blocks(self, observation: Tensor) -> Tensor:
        shape = (len(self.layout.actions), len(self.layout.action_features))
        blocks: Tensor = observation[:, len(self.layout.features) :].unflatten(1, shape)
        return blocks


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


def _linear(inputs: int, outputs: int, gain: float = 2**0.5) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.orthogonal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


def _layers(widths: Sequence[int]) -> nn.Sequential:
    pairs = [(_linear(*ends), nn.ReLU(inplace=True)) for ends in pairwise(widths)]
    return nn.Sequential(*(module for pair in pairs for module in pair))
