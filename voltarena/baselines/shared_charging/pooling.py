"""The few-parameter rule: the companies size one pool of chargers, and their EVs share it."""

from typing import ClassVar

from voltarena.baselines.rule import Parameter, Rule
from voltarena.baselines.shared_charging.matching import Starts
from voltarena.baselines.shared_charging.renting import Renter
from voltarena.envs.policy import Briefing, Situation
from voltarena.envs.shared_charging.parts.scaling import scales_of
from voltarena.envs.shared_charging.parts.usual import turns_of
from voltarena.envs.shared_charging.state import NOBODY, Command, Present


class Pooling(Rule):
    """The companies take turns to rent a charger, while one is worth more than its rent.

    A charger is worth the waiting that it saves both fleets, and the driving and guest fees that
    it saves the company's own. A company knows its own bookings, and only the other's average.
    Each hour, the waiting EVs are matched to the free chargers, short and urgent sessions first.
    """

    #: A company uses the other's bookings only once their windows are open.
    information = "central"
    parameters: ClassVar = {
        "wait_weight": Parameter(0.9, 0, 2.5, "Factor on the cost of the waiting that is forecast"),
        "spread": Parameter(
            0.5, 0.05, 1.5, "Allowance for the other fleet's peaks, in its standard deviations"
        ),
        "queue_limit": Parameter(
            0.6, 0.05, 1.5, "Share of a window's spare hours past which a queue loses EVs"
        ),
        "saving_weight": Parameter(1, 0, 3, "Factor on what a charger saves its renter's EVs"),
        "travel_weight": Parameter(
            1.3, 0, 3, "Factor on own driving in that saving; above 1, it stands for guests' too"
        ),
        "free_chance": Parameter(0.6, 0, 0.95, "Chance that an EV finds a rented charger free"),
        "later_chance": Parameter(
            0.7, 0, 0.95, "The same chance for each charger that the queue will need later"
        ),
        "patience": Parameter(
            2,
            0,
            6,
            "Mark-up on the rent for a company that has its share of the chargers; it falls to 0 "
            "in the last round",
        ),
        "short_first": Parameter(
            1.5, 0, 4, "Bonus for a start, in hours of waiting, divided by the session's hours"
        ),
        "urgency": Parameter(
            0.05,
            0,
            0.3,
            "Bonus for a start, in fallback penalties, times the waiting EVs for each charger and "
            "divided by the square of the EV's spare hours",
        ),
        "linger_price": Parameter(
            0.015,
            0,
            0.1,
            "What an unneeded hour at a negative price must earn, in fallback penalties",
        ),
        "look_ahead": Parameter(
            0.6, 0, 2, "Factor on what the company's next EVs lose if a session is in their way"
        ),
    }

    def reset(self, briefing: Briefing) -> None:
        self._scenario = briefing.scenario
        self._numbers = self.values_in(self._scenario)
        self._turns = turns_of(self._scenario)
        self._fallback_cents = scales_of(self._scenario).fallback
        self._renters: dict[int, Renter] = {}

    def act(self, situation: Situation[Present], command: Command) -> None:
        now = situation.now
        command.rent.fill(False)
        command.charger.fill(NOBODY)
        command.hours.fill(0)
        if now.hour >= 0:
            starts = Starts(now, self._numbers, self._fallback_cents)
            starts.choose(*starts.share_out(), command)
            return
        turns_left = self._turns[now.hour :]
        company = turns_left[0]
        if company not in self._renters:
            self._renters[company] = Renter(self._scenario, self._numbers, now, company)
        command.rent[:, company] = self._renters[company].asks(now.state.renter, turns_left)
