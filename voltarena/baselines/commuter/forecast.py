"""What an online planner expects of the hours that the present does not reveal."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from voltarena.baselines.commuter.schedules import PLANNED_STAY
from voltarena.envs.commuter.instance import wholesale_prices
from voltarena.envs.commuter.scenario import CommuterScenario
from voltarena.envs.commuter.state import DRIVING, PARKED, PUBLISHED_HOURS
from voltarena.envs.seeds import FIRST_SEED

#: The price forecast is fitted to this many days. A file's training days repeat to fill them.
FITTED_DAYS = 2000
#: It reads the published prices as the means of this many blocks, so that few days can fit it.
PRICE_BLOCKS = 4
#: Its ridge penalty, as a share of the variance of a block's mean.
RIDGE = 0.002


class PriceForecast:
    """A linear regression of later wholesale prices on the published ones, by hour of day."""

    def __init__(self, scenario: CommuterScenario, hours: int) -> None:
        seed, long = FIRST_SEED["train"], scenario.model_copy(update={"days": FITTED_DAYS})
        prices = wholesale_prices(long, seed, np.random.default_rng(seed))
        windows = sliding_window_view(prices, hours)
        self._fits = [_ridge_fit(windows[hour::24]) for hour in range(24)]

    def __call__(self, hour: int, published_per_kwh: np.ndarray) -> np.ndarray:
        """The published prices, followed by the expected ones."""
        slopes, intercepts = self._fits[hour % 24]
        return np.append(published_per_kwh, _blocks(published_per_kwh) @ slopes + intercepts)


def _blocks(published: np.ndarray) -> np.ndarray:
    means: np.ndarray = published.reshape(*published.shape[:-1], PRICE_BLOCKS, -1).mean(axis=-1)
    return means


def _ridge_fit(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known, later = _blocks(windows[:, :PUBLISHED_HOURS]), windows[:, PUBLISHED_HOURS:]
    centred = known - known.mean(axis=0)
    gram = centred.T @ centred
    # The constant keeps it solvable where prices never vary.
    penalty = RIDGE * gram.diagonal().mean() + 1e-9
    slopes = np.linalg.solve(gram + penalty * np.eye(PRICE_BLOCKS), centred.T @ later)
    return slopes, later.mean(axis=0) - known.mean(axis=0) @ slopes


def expected_stays(
    scenario: CommuterScenario, cars: np.ndarray, hour: int, hours: int, stay_count: int
) -> np.ndarray:
    """(drivers, stays) `PLANNED_STAY` of the next `hours`, from each car's present stay on.

    Times count from `hour`. A parked car's departure is known; later ones and all trips are the
    scenario's means. A car that cannot ask to charge arrives at its first stay as it leaves it.
    """
    commute, status = scenario.commute, cars["status"]
    day, at_work = np.divmod(cars["stay"][:, None] + np.arange(stay_count), 2)
    usual_hours = np.array([sum(commute.arrive_hours) // 2 - 1, sum(commute.leave_hours) // 2])
    leaves_at = 24 * day + usual_hours[at_work] - hour
    leaves_at[:, 0] = np.where(status == DRIVING, leaves_at[:, 0], cars["leaves_at"] - hour)
    stays = np.zeros(leaves_at.shape, PLANNED_STAY)
    stays["leaves_at"] = leaves_at = np.minimum(leaves_at, hours)
    stays["arrives_at"][:, 1:] = np.minimum(leaves_at[:, :-1] + 1, hours)
    can_ask = [status == PARKED, status == DRIVING]
    stays["arrives_at"][:, 0] = np.select(can_ask, [0, 1], leaves_at[:, 0])
    outward_kwh = (cars["round_trip_kwh"][:, None] - commute.max_errands_kwh) / 2
    trip_kwh = scenario.round_kwh(np.maximum(outward_kwh, 0) + at_work * commute.mean_errands_kwh)
    stays["trip_kwh"] = trip_kwh * (leaves_at < hours)
    return stays
