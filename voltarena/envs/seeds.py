"""Three ranges of seeds that never overlap: training, validation and test.

Every 32-bit seed, which is what learners pass to `reset`, is a training seed.
"""

from typing import Literal

import numpy as np

from voltarena.errors import InputError

Split = Literal["train", "validation", "test"]

SPLIT_SIZE = 10**10
FIRST_SEED: dict[Split, int] = {"train": 0, "validation": SPLIT_SIZE, "test": 2 * SPLIT_SIZE}


def seeds_of(split: Split, count: int, start: int = 0) -> list[int]:
    """`count` consecutive seeds of a split, from its `start`-th on."""
    if not 0 <= start <= SPLIT_SIZE - count:
        raise InputError(f"seed: must be between 0 and {SPLIT_SIZE - count} (got {start})")
    first = FIRST_SEED[split] + start
    return list(range(first, first + count))


def split_of(seed: int) -> Split:
    for split, first in FIRST_SEED.items():
        if first <= seed < first + SPLIT_SIZE:
            return split
    return "train"


def draw_training_seeds(rng: np.random.Generator, count: int) -> list[int]:
    return [int(seed) for seed in rng.integers(SPLIT_SIZE, size=count)]
