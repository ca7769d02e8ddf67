"""The arrays of a batch of episodes, and their constants. Money is in whole cents."""

from typing import NamedTuple

import numpy as np

from voltarena.envs.compile import inline_kernel

#: The two tariffs for energy: for the renter's EVs, and for the other company's.
OWN, GUEST = 0, 1
#: Stands for no company, no charger or no tariff.
NOBODY = -1

#: Renting takes one round for each charger, up to this many.
MAX_ROUNDS = 10
#: An agent asks for one charger a round from each group, so it has time to rent them all.
GROUP_SIZE = MAX_ROUNDS

ACCOUNTS = ("rent", "own_energy", "guest_energy", "travel", "waiting", "fallback")
#: The energy bought at a tariff goes to account `ENERGY + tariff`.
RENT, ENERGY, _, TRAVEL, WAITING, FALLBACK = range(len(ACCOUNTS))
#: Counts of requests that were contested or refused.
INCIDENTS = ("rental_clashes", "session_clashes", "refused_requests")
RENTAL_CLASH, SESSION_CLASH, REFUSED = range(len(INCIDENTS))


class Day(NamedTuple):
    """Bookings and prices, which are fixed for the episode. `day_of` drops the `worlds` axis."""

    #: (worlds, vehicles) [index] The EV's company, 0 or 1.
    company: np.ndarray
    #: (worlds, vehicles) [h] The hour at which the EV's window opens: its earliest start.
    earliest: np.ndarray
    #: (worlds, vehicles) [h] The hour at which its window closes: a session must end by then.
    latest: np.ndarray
    #: (worlds, vehicles) [cents/h] Cost of each hour between the window's opening and the start.
    wait_cents: np.ndarray
    #: (worlds, vehicles) [cents] Penalty if the EV's window closes without a session.
    fallback_cents: np.ndarray
    #: (worlds, vehicles) [index] The EVs' numbers in order of priority: earliest `latest` first,
    #: then greatest minimum energy, then lowest number.
    turn: np.ndarray
    # This is int32, as it is the one array that grows with both EVs and chargers.
    #: (worlds, vehicles, chargers) [cents] Cost of the EV's drive to the charger.
    travel_cents: np.ndarray
    #: (worlds, chargers) [index] The charger's position on the `kinds` axis. Chargers of equal
    #: power are of one kind.
    kind: np.ndarray
    #: (worlds, vehicles, kinds) [h] The shortest session that gives the EV its minimum energy.
    shortest: np.ndarray
    #: (worlds, vehicles, kinds) [h] The longest session within the EV's maximum energy and its
    #: window. If it is below `shortest`, the EV cannot use that kind of charger.
    longest: np.ndarray
    #: (worlds, chargers, companies) [cents] What the company would pay to rent the charger.
    rent_cents: np.ndarray
    #: (worlds, tariffs, chargers, hours) [cents] Price of charging for that hour at full power.
    #: The tariff is `OWN` for the renter's EVs and `GUEST` for the other company's.
    energy_cents: np.ndarray
    #: (worlds, chargers) [cents] The charger's lowest `energy_cents`, over tariffs and hours.
    lowest_cents: np.ndarray
    #: [flag] Whether an EV may use a charger that the other company rents.
    sharing: bool


class State(NamedTuple):
    """What changes during an episode."""

    #: (worlds, chargers) [index] The company that rents the charger, or `NOBODY`.
    renter: np.ndarray
    #: (worlds, chargers) [h] The hour at which the charger's last session ends; 0 if it had none.
    free_at: np.ndarray
    #: (worlds, vehicles) [flag] Whether the EV has a booking, and has neither started a session
    #: nor paid its fallback penalty. Its window need not be open yet.
    pending: np.ndarray
    #: (worlds, vehicles) [index] The charger of the EV's session; `NOBODY` until one starts.
    charger: np.ndarray
    #: (worlds, vehicles) [h] The hour at which the EV's session starts; 0 until one does.
    start: np.ndarray
    #: (worlds, vehicles) [h] The hour at which the EV's session ends; 0 until one starts.
    end: np.ndarray
    #: (worlds, companies, accounts) [cents] Paid so far for: rent (0), energy as the renter (1),
    #: energy as a guest (2), travel (3), waiting (4), fallback penalties (5). A session is paid in
    #: full when it starts.
    ledger: np.ndarray
    #: (worlds, incidents) [count] So far: chargers that both companies asked for in one round (0),
    #: sessions asked for at a busy charger (1), requests against the rules (2).
    incidents: np.ndarray


class Present(NamedTuple):
    """What online policies see. Bookings and day-ahead prices are known before the day begins."""

    #: [h] The hour about to be played, from 0 to 23. While renting, it is minus the number of
    #: rounds left, so -1 in the last round.
    hour: int
    days: Day
    state: State


class Command(NamedTuple):
    """One step's decisions: rentals before the day, and session starts during it."""

    #: (worlds, companies, chargers) [flag] Whether the company asks to rent the charger. It is
    #: ignored from hour 0 on.
    rent: np.ndarray
    #: (worlds, vehicles) [index] The charger at which the EV starts a session now, or `NOBODY` to
    #: start none. It is ignored while renting.
    charger: np.ndarray
    #: (worlds, vehicles) [h] The length of that session: from `shortest` to `longest`, and ending
    #: by `latest`.
    hours: np.ndarray


def initial_state(booked: np.ndarray, chargers: int) -> State:
    worlds = len(booked)
    return State(
        renter=np.full((worlds, chargers), NOBODY),
        free_at=np.zeros((worlds, chargers), np.int64),
        pending=booked.copy(),
        charger=np.full(booked.shape, NOBODY),
        start=np.zeros(booked.shape, np.int64),
        end=np.zeros(booked.shape, np.int64),
        ledger=np.zeros((worlds, 2, len(ACCOUNTS)), np.int64),
        incidents=np.zeros((worlds, len(INCIDENTS)), np.int64),
    )


@inline_kernel
def day_of(days: Day, episode: int) -> Day:
    return Day(
        days.company[episode],
        days.earliest[episode],
        days.latest[episode],
        days.wait_cents[episode],
        days.fallback_cents[episode],
        days.turn[episode],
        days.travel_cents[episode],
        days.kind[episode],
        days.shortest[episode],
        days.longest[episode],
        days.rent_cents[episode],
        days.energy_cents[episode],
        days.lowest_cents[episode],
        days.sharing,
    )
