"""`surplus`: charge when the energy is worth more than the time that it takes to get.

Everything is counted in minutes. A kWh is worth the time that it would take to charge it later,
and more to a vehicle that is running low. A visit costs driving, waiting and charging. Each
vehicle takes the visit with the greatest surplus, if that is positive, and never charges more
than the rest of the day needs. `offers` holds the arithmetic.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voltarena.baselines.dial_a_ride.offers import NUDGE, Fleet, Weights, Workspace, give_orders
from voltarena.baselines.rule import Parameter, Rule
from voltarena.envs.dial_a_ride.parts.survey import survey_of
from voltarena.envs.dial_a_ride.state import NO_PLUG, Command, Present
from voltarena.envs.policy import Briefing, Situation


class Surplus(Rule):
    """Take the charge whose energy is worth most beyond its time. The emptiest chooses first."""

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "margin": Parameter(
            1.8, 0.5, 3, "Charge for this multiple of a vehicle's share of the rides still to come"
        ),
        "safety": Parameter(
            1.8, 0, 4, "And for this many mean rides times the square root of their number"
        ),
        "premium": Parameter(
            3.8, 0, 8, "A kWh's worth beyond its usual charging time, in usual overheads of a kWh"
        ),
        "urgency": Parameter(
            0.5, 0, 3, "A kWh's further worth at the reserve, in usual charging times"
        ),
        "low_share": Parameter(
            0.3, 0.1, 0.8, "Share of the usable energy at which that further worth ends"
        ),
        "stop_rides": Parameter(0.25, -0.3, 1, "Fixed cost of a visit, in mean rides"),
        "access_weight": Parameter(0.7, 0, 3, "Cost of a minute's drive to the plug"),
        "far_weight": Parameter(
            1.2, 0, 4, "Rise in that cost for each mean ride's length that the drive takes"
        ),
        "wait_weight": Parameter(2.7, 0.5, 6, "Cost of a minute in a queue"),
        "early_weight": Parameter(
            0.9, 0, 2.5, "Cost of a minute of tour that is left, in which it can take no request"
        ),
        "lead_rides": Parameter(
            0.55, 0, 1.5, "A tour must end within this many mean rides after the step"
        ),
        "absence_weight": Parameter(
            0.5, 0, 2, "Rise in the cost of all minutes where the vehicle leaves few others behind"
        ),
        "cover_rides": Parameter(
            1.1, 0, 3, "Worth, in mean rides, of ending up where vehicles are scarce"
        ),
        "remote_rides": Parameter(
            0.2, -0.4, 1, "Worth, in mean rides, of a station a mean ride farther from the centre"
        ),
    }

    def reset(self, briefing: Briefing) -> None:
        self.survey = survey_of(briefing.scenario)
        self._weights = Weights(**self.values_in(briefing.scenario))

    def act(self, situation: Situation[Present], command: Command) -> None:
        self.order(situation.now, np.zeros(command.plug.shape, NUDGE), command)

    def order(self, now: Present, nudges: np.ndarray, command: Command) -> None:
        """Give the orders, with a `NUDGE` for each vehicle by which a search explores."""
        command.plug[:], command.target_kwh[:] = NO_PLUG, 0.0
        rules, network = now.rules, now.network
        if not rules.kwh_per_min:
            return
        fleet = Fleet(*(getattr(now, name).copy() for name in Fleet._fields))
        turns = np.argsort(fleet.end_kwh, axis=1, kind="stable")
        work = Workspace(np.empty((turns.shape[1], 3)), np.empty(len(network.station_kw)))
        give_orders(
            self._weights,
            self.survey,
            rules,
            network,
            now.now_min,
            fleet,
            turns,
            nudges,
            work,
            Command(command.plug, command.target_kwh),
        )
