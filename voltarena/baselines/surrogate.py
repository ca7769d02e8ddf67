"""Searches for the best layout when each evaluation costs a simulation.

Ma and Xie's is surrogate optimization with radial basis functions. Its baseline is plain sampling.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from voltarena.baselines.layouts import Layout, Layouts

#: The values of several layouts, lower being better.
Objective = Callable[[Sequence[Layout]], Sequence[float]]

#: The surrogate's weight in the merit function (Eq. 18). A round tries one layout for each, from
#: exploring to exploiting, and is the same however many workers simulate it.
MERIT_WEIGHTS = (0.5, 0.8, 0.95, 1.0)
CANDIDATES_NEAR_BEST = 600
CANDIDATES_AT_RANDOM = 100
#: An improvement smaller than this share of the value does not reset the patience.
MIN_IMPROVEMENT = 1e-4
MAX_LANDMARKS = 24
#: The width of a landmark's Gaussian, in spacings of the landmarks.
LANDMARK_WIDTH = 1.5
#: A simulated value is noisy, so the surrogate passes near the values rather than through them.
SMOOTHING = 0.1
#: The surrogate is fitted to at most this many of the best layouts, as its cost is cubic.
MAX_FITTED = 800


@dataclass
class Search:
    """The layouts that a search has tried, in order, with their values."""

    values: dict[Layout, float] = field(default_factory=dict)
    stopped_by: str = "budget"

    @property
    def best(self) -> Layout:
        return min(self.values, key=self.values.__getitem__)

    def untried(self, layouts: Iterable[Layout]) -> list[Layout]:
        return [layout for layout in dict.fromkeys(layouts) if layout not in self.values]

    def evaluate(self, layouts: Sequence[Layout], objective: Objective) -> None:
        self.values.update(zip(layouts, map(float, objective(layouts)), strict=True))


def surrogate_search(
    layouts: Layouts,
    objective: Objective,
    budget: int,
    patience: int,
    rng: np.random.Generator,
    features: np.ndarray | None = None,
) -> Search:
    """Ma and Xie's Section 3.2. It stops after `budget` layouts, or `patience` with no gain.

    The surrogate sees a layout as the sum of its chargers' rows of `features` (sites, any). The
    identity matrix gives the paper's vector of counts; the default is `landmark_features`.
    """
    features = landmark_features(layouts.site_km) if features is None else features
    few = list(islice(layouts, CANDIDATES_NEAR_BEST + 1))
    everything = few if len(few) <= CANDIDATES_NEAR_BEST else []
    search = Search()
    initial_size = min(2 * (features.shape[1] + 1), max(budget // 5, 1))
    search.evaluate(search.untried(layouts.draw(initial_size, rng)), objective)
    incumbent, improved_at = np.inf, 0
    while (tried := len(search.values)) < budget:
        if (best := search.values[search.best]) + MIN_IMPROVEMENT * abs(best) < incumbent:
            incumbent, improved_at = best, tried
        candidates = search.untried(
            everything
            or layouts.neighbours(search.best, CANDIDATES_NEAR_BEST, rng)
            + layouts.draw(CANDIDATES_AT_RANDOM, rng)
        )
        if not candidates or tried - improved_at >= patience:
            search.stopped_by = "no improvement" if candidates else "no layout left"
            break
        known, new = (features[np.array(each)].sum(1) for each in (list(search.values), candidates))
        estimate = fit_surrogate(known, np.array(list(search.values.values())))(new)
        chosen = choose_by_merit(new, estimate, known, MERIT_WEIGHTS[-(budget - tried) :])
        search.evaluate([candidates[index] for index in chosen], objective)
    return search


def sampling_search(draws: Iterable[Layout], objective: Objective, budget: int) -> Search:
    """The best of `budget` distinct draws, such as random layouts or restarts of k-means.

    It gives up once most draws are repeats.
    """
    search = Search()
    drawn: dict[Layout, None] = {}
    repeats = 0
    for layout in draws:
        repeats += layout in drawn
        drawn[layout] = None
        if len(drawn) == budget or repeats > max(3 * len(drawn), 50):
            break
    if len(drawn) < budget:
        search.stopped_by = "repeated draws"
    search.evaluate(list(drawn), objective)
    return search


def landmark_features(site_km: np.ndarray) -> np.ndarray:
    """(sites, landmarks) Gaussian similarities to landmarks chosen by farthest-point sampling.

    In vectors of counts, moving a charger next door is as far as moving it across the country,
    and the linear tail alone needs a simulation for every site. With these features, layouts
    that are close on the map have close vectors.
    """
    centre = site_km.mean(axis=0, keepdims=True)
    km = cdist(site_km, site_km[[cdist(site_km, centre).argmin()]])
    spacing = 1.0
    while km.shape[1] < MAX_LANDMARKS and (uncovered := km.min(axis=1)).max() > 0:
        spacing = uncovered.max()
        km = np.hstack([km, cdist(site_km, site_km[[uncovered.argmax()]])])
    return np.exp(-((km / (LANDMARK_WIDTH * spacing)) ** 2))


def fit_surrogate(
    points: np.ndarray, values: np.ndarray, smoothing: float = SMOOTHING
) -> Callable[[np.ndarray], np.ndarray]:
    """A cubic radial basis function with a linear tail (Eq. 17)."""
    fitted = np.argsort(values)[:MAX_FITTED]
    points, values = points[fitted], values[fitted]
    # The tail is determined only along directions in which the points differ.
    centre = points.mean(axis=0)
    _, extent, directions = np.linalg.svd(points - centre, full_matrices=False)
    varied = extent > 1e-6 * max(extent[0], 1)
    if not varied.any():
        return lambda new: np.full(len(new), values.mean())
    # Scaled to unit total variance, so that the smoothing means the same on every map.
    basis = directions[varied].T * np.sqrt(len(points)) / np.linalg.norm(extent)
    spline = RBFInterpolator(
        (points - centre) @ basis, values, kernel="cubic", degree=1, smoothing=smoothing
    )
    return lambda new: spline((new - centre) @ basis)


def choose_by_merit(
    candidates: np.ndarray, estimate: np.ndarray, known: np.ndarray, weights: Sequence[float]
) -> list[int]:
    """For each weight, the candidate that minimises the merit function (Eq. 18).

    It favours a low estimate and a long distance from the points that are known or chosen.
    """
    distance = cdist(candidates, known).min(axis=1)
    chosen: list[int] = []
    for weight in weights[: len(candidates)]:
        merit = weight * _min_max_scaled(estimate) + (1 - weight) * _min_max_scaled(-distance)
        merit[chosen] = np.inf
        chosen.append(int(merit.argmin()))
        distance = np.minimum(distance, cdist(candidates, candidates[chosen[-1:]])[:, 0])
    return chosen


def _min_max_scaled(values: np.ndarray) -> np.ndarray:
    span = np.ptp(values)
    return (values - values.min()) / span if span else np.ones(len(values))
