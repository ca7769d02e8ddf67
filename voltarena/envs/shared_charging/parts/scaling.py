"""How counts and amounts of money are brought into the range of a feature."""

from typing import NamedTuple

from voltarena.envs.compile import inline_kernel
from voltarena.envs.shared_charging.scenario import SharedChargingScenario


class Scales(NamedTuple):
    """A scenario's typical costs, in cents."""

    #: One charger's rent, or `session` if that is more.
    rent: float
    #: An hour of energy as a guest, plus a drive across half of the area.
    session: float
    #: The penalty for an unserved EV: a rent, the longest wait and two sessions.
    fallback: float


def scales_of(scenario: SharedChargingScenario) -> Scales:
    vehicles, chargers, prices = scenario.vehicles, scenario.chargers, scenario.prices
    energy = prices.scale * prices.guest_share * prices.public_fee_per_kwh * chargers.power_kw
    session = max(energy + vehicles.travel_cost_per_km * scenario.area_km / 2, 0.01)
    waiting = vehicles.wait_cost_per_hour * (vehicles.window_hours - 1)
    fallback = chargers.rent_per_day + waiting + 2 * session
    return Scales(100.0 * max(chargers.rent_per_day, session), 100.0 * session, 100.0 * fallback)


@inline_kernel
def softsign(value: float, scale: float) -> float:
    """Map `value` into (-1, 1), so that `scale` becomes a half."""
    return value / (abs(value) + scale)
