"""The paper's measures of a sampled frontier against the exact one (Section 5.2)."""

from collections.abc import Sequence

import numpy as np

from voltarena.baselines.frontier.model import Costs


def coverage_gap(exact: Sequence[Costs], sample: Sequence[Costs]) -> float:
    """The mean distance from each point left out to the nearest one kept; 0 if none is left out.

    Each cost counts as a share of its least value on the frontier, as the tolerance does.
    """
    left_out = np.array(sorted(set(exact) - set(sample)))
    if not len(left_out):
        return 0.0
    if not sample:
        return float("inf")
    scale = np.maximum(np.abs(np.min(exact, axis=0)), 1)
    distances = np.linalg.norm((left_out[:, None] - np.array(sample)) / scale, axis=2)
    return float(distances.min(axis=1).mean())


def time_saved(exact_seconds: float, seconds: float) -> float:
    """The share of the exact method's time that another method saves; negative if it is slower."""
    return 1 - seconds / exact_seconds
