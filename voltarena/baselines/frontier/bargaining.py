"""Two rules that pick one point of a frontier. Ties go to the lower total cost."""

import math
from collections.abc import Callable, Sequence

from voltarena.baselines.frontier.model import Costs, Point
from voltarena.errors import InputError


def nash_agreement(points: Sequence[Point], alone: Costs, pi: float = 0.5) -> Point | None:
    """The point with the greatest weighted product of savings (Eq. 21), or None without one.

    `pi` is the first party's bargaining power, and `alone` what each pays if they do not agree.
    """
    check_pi(pi)

    def loss(costs: Costs) -> float:
        return -math.pow(alone[0] - costs[0], pi) * math.pow(alone[1] - costs[1], 1 - pi)

    return _best(_individually_rational(points, alone), loss)


def nearest_to_ideal(points: Sequence[Point], alone: Costs, alpha: float = 2) -> Point | None:
    """The point nearest the ideal in the α-norm (Eqs. 22 and 23); `alpha` may be `math.inf`.

    Each cost is scaled to run from 0 at its least value to 1 at its stand-alone value.
    """
    check_alpha(alpha)
    points = _individually_rational(points, alone)
    ideal = [min((point.costs[k] for point in points), default=0) for k in (0, 1)]

    def distance(costs: Costs) -> float:
        near, far = sorted((costs[k] - ideal[k]) / max(alone[k] - ideal[k], 1) for k in (0, 1))
        # The larger share is factored out, so the norm cannot underflow and ∞ needs no own case.
        return far and far * math.pow(1 + math.pow(near / far, alpha), 1 / alpha)

    return _best(points, distance)


def check_pi(pi: float) -> None:
    if not 0 <= pi <= 1:
        raise InputError(f"pi: must lie between 0 and 1 (got {pi})")


def check_alpha(alpha: float) -> None:
    if not alpha >= 1:
        raise InputError(f"alpha: must be 1 or more, or inf (got {alpha})")


def _individually_rational(points: Sequence[Point], alone: Costs) -> list[Point]:
    return [point for point in points if point.costs[0] <= alone[0] and point.costs[1] <= alone[1]]


def _best(points: Sequence[Point], score: Callable[[Costs], float]) -> Point | None:
    least = min((score(point.costs) for point in points), default=0)
    tied = [point for point in points if math.isclose(score(point.costs), least, rel_tol=1e-14)]
    return min(tied, key=lambda point: (sum(point.costs), point.costs), default=None)
