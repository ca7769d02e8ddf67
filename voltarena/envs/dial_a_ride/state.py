"""The records that the kernels work on. Times are minutes after midnight, positions are in km."""

from typing import NamedTuple

import numpy as np

#: Later than anything that happens, yet finite, so that differences stay numbers.
NEVER = 1e12
#: The plug of a vehicle that has no charging order.
NO_PLUG = -1
#: The vehicle of a request that was rejected, and of one that is yet to be made.
REJECTED, NOT_YET = -1, -2
#: Slack in comparisons of energy, as in the reference instances.
TOLERANCE_KWH = 1e-6
#: Prices change every quarter of an hour.
PRICE_SLOT_MIN, PRICE_SLOTS = 15, 96

ACTIVITIES = ("idle", "serving", "charging", "driving to a charger", "waiting at a charger")
IDLE, SERVING, CHARGING, ACCESSING, WAITING = range(len(ACTIVITIES))


def _record(reals: str, integers: str = "") -> np.dtype:
    fields = [(name, "f8") for name in reals.split()] + [(name, "i4") for name in integers.split()]
    return np.dtype(fields, align=True)


#: A vehicle is at (`x`, `y`) with `energy_kwh` at `clock_min`, and keeps its velocity until it is
#: at (`next_x`, `next_y`) at `next_min`. `end_*` describe it at its last drop-off, which is
#: `home_min` from the depot. With a charging order it then reaches `plug` at `arrive_min`, and
#: charges from `start_min` to `done_min`; those two are `NEVER` until it has joined the queue.
#: `ready_min` is when the operator expects it to be through with all that.
VEHICLE = _record(
    "x y clock_min next_x next_y next_min velocity_x velocity_y energy_kwh "
    "end_x end_y end_min end_kwh "
    "depot_x depot_y home_min arrive_min arrive_kwh start_min done_min target_kwh ready_min",
    "stops aboard plug activity",
)

#: One call of a tour: `boarding` passengers get on, or off if it is negative.
STOP = _record("x y at_min", "request boarding")

REQUEST = _record("at_min from_x from_y to_x to_y", "passengers")

#: What became of a request.
RIDE = _record("pickup_min dropoff_min", "vehicle")

#: One vehicle's books. Passengers' minutes count once for each passenger. `saving_eur` is for
#: training only: the delay, rejections and energy that it has spared the rest of the fleet.
LEDGER = _record(
    "service_min access_min queue_min charge_min charged_kwh charged_eur overnight_kwh "
    "overnight_eur pickup_wait_min journey_min delay_min saving_eur",
    "served passengers sessions refused_orders",
)

#: `taken_min` is when the vehicles now at a plug will have left, and `other_min` when the other
#: EV among them will. The operator knows neither, and sees the estimates `free_min` and, with the
#: vehicles still on their way, `booked_min`.
PLUG = _record("taken_min other_min free_min booked_min")

#: Another EV that comes to a public plug.
VISIT = _record("at_min stay_min", "plug")

#: How far an episode has got through its requests and visits.
PROGRESS = _record("overnight_eur_per_kwh", "requests next_request rejected visits next_visit")

#: A vehicle at the end of a step, kept for the pictures.
TRACE = np.dtype([("energy_kwh", "f4"), ("plug", "i4"), ("activity", "i1")])


class Rules(NamedTuple):
    """The scenario's numbers, as the kernels need them."""

    #: Driving time for a km as the crow flies.
    min_per_km: float
    kwh_per_min: float
    battery_kwh: float
    reserve_kwh: float
    max_kwh: float
    start_kwh: float
    #: Above `taper_kwh`, each kWh in the battery takes `taper_per_kwh` of the plug's power away.
    taper_kwh: float
    taper_per_kwh: float
    seats: int
    #: Whether a vehicle keeps the energy to reach its own depot, rather than the nearest.
    own_depot: bool
    operator_weight: float
    lookahead: float
    idle_eur_per_min: float
    delay_eur_per_min: float
    rejection_eur: float
    other_stay_min: float


class Network(NamedTuple):
    """The depots, and the plugs in *stations*: runs of plugs with one position and one power."""

    #: (stations, 2) and (stations,).
    station_km: np.ndarray
    station_kw: np.ndarray
    #: (stations + 1,): station `s` has the plugs from `first_plug[s]` up to `first_plug[s + 1]`.
    first_plug: np.ndarray
    #: (plugs,): each plug's station.
    station: np.ndarray
    #: (depots, 2)
    depot_km: np.ndarray


class Days(NamedTuple):
    """Every episode's state. The first axis of each array is the episode."""

    vehicles: np.ndarray
    tours: np.ndarray
    ledgers: np.ndarray
    plugs: np.ndarray
    requests: np.ndarray
    rides: np.ndarray
    visits: np.ndarray
    price_per_kwh: np.ndarray
    progress: np.ndarray
    trace: np.ndarray
