"""The two things a world implements: its dynamics (`World`) and its kinds of agent (`Role`)."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from voltarena.envs.policy import Claims
from voltarena.envs.scenario import Scenario
from voltarena.envs.scene import Scene
from voltarena.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from voltarena.envs.summary import Summary

ScenarioT = TypeVar("ScenarioT", bound=Scenario)
InstanceT = TypeVar("InstanceT")
CommandT = TypeVar("CommandT", bound=tuple[Any, ...])

#: An action feature called `money` is the action's direct gain / (this × `Role.money_scale`).
MONEY_RANGE = 10


class Role(ABC, Generic[CommandT]):
    """One kind of agent: what it sees, what it may do and what it earns.

    A role is made of *units*: a vehicle, a locker, a station's price. At each step every unit
    takes one of `actions`. An agent commands the units it owns: one, or several, as an operator
    commands a fleet. Networks are applied unit by unit, so they fit any number of units.

    Action 0 does nothing, or what the world would do unasked, and is never masked. A unit with
    nothing to decide has every other action masked.
    """

    #: Agents are called `<name>_<n>`.
    name: str
    #: For each unit, the number of the agent that owns it, counting from 0.
    owner: np.ndarray
    #: Name and meaning of each action, in order.
    actions: Mapping[str, str]
    #: Name and meaning of each feature, in order. Every value lies in [-1, 1].
    features: Mapping[str, str]
    #: Features that describe one action. The observation ends with a block of them per action.
    action_features: Mapping[str, str] = {}
    #: Whether a planner's output reaches its features, masks or order of candidates.
    hinted: bool = False
    #: Whether `observe` zeroes `observation` itself, which is faster for a large one.
    zeroes_observation: bool = False
    #: A typical gain of one action, which is the unit of learned values.
    money_scale: float = 1.0
    #: For a matching: how many scores an action gets, for the first, second, … unit at its place.
    crowd_scores: int = 1

    @property
    def num_units(self) -> int:
        """How many units there are in one episode."""
        return len(self.owner)

    @property
    def num_agents(self) -> int:
        """How many agents own them."""
        return int(self.owner.max(initial=-1)) + 1

    @property
    def observation_size(self) -> int:
        """The length of one unit's observation."""
        return len(self.features) + len(self.actions) * len(self.action_features)

    def start(self) -> None:
        """Forget the last episodes. `World.load` calls it for the roles of `role_sets`."""
        return

    @abstractmethod
    def observe(self, observation: np.ndarray, mask: np.ndarray) -> None:
        """Fill the zeroed `observation` (worlds, units, size) and `mask` (worlds, units, actions).

        They are float32 and bool. It reveals only the present, and works after the last step too.
        """

    @abstractmethod
    def decode(self, actions: np.ndarray, command: CommandT) -> None:
        """Turn valid, unmasked `actions` (worlds, units) into this role's part of `command`.

        It overwrites all of that part, for action 0 too, and nothing else. `observe` has run
        since the last step.
        """

    @abstractmethod
    def encode(self, command: CommandT) -> np.ndarray:
        """The unmasked actions (worlds, units) nearest to `command`, for imitation.

        `observe` has run since the last step.
        """

    @abstractmethod
    def earnings(self) -> np.ndarray:
        """Money that each agent (worlds, agents) has earned so far, read from the ledger."""

    def credit(self) -> np.ndarray:
        """A running score (worlds, units) whose change in a step is the shaped reward.

        `train` learns from it by default, and views give it with `rewards="credit"`. It is read
        at the start and after every step. The return never uses it.
        """
        return self.earnings()[:, self.owner]

    def selfish_credit(self) -> np.ndarray:
        """Like `credit`, for a unit that cares only about its own agent's money."""
        return self.earnings()[:, self.owner]

    def claims(self) -> Claims | None:
        """What the actions compete for, if anything. `observe` has run since the last step."""
        return None


class World(ABC, Generic[ScenarioT, InstanceT, CommandT]):
    """`num_worlds` episodes of one scenario, advanced together for `horizon` steps.

    An instance is a named tuple or dataclass of arrays. A command is a named tuple of arrays whose
    first axis is the episode. A world pickles, and its episodes never affect each other.
    """

    #: The world's `Scenario` subclass.
    scenario_type: ClassVar[type[Scenario]]
    #: The unit of the return.
    currency: str = "EUR"
    #: The few metrics that the comparison table shows.
    headline: tuple[str, ...] = ()
    #: Metrics of the worst-off, which results show beside the mean return.
    tail: ClassVar[tuple[str, ...]] = ()
    #: Whether `present` tells all that is to come, so that to read it is hindsight.
    present_reveals_episode: ClassVar[bool] = False
    #: For each value of `observations`, the `module:function` that makes its roles from the world.
    #: It is imported only when asked for. A world with one set of roles needs none.
    role_sets: ClassVar[Mapping[str, str]] = {}
    #: Whether it has constraints that can be broken, so that views report each step's `cost`.
    has_cost: bool = False
    #: Steps in an episode.
    horizon: int
    #: Each role by name.
    roles: Mapping[str, Role[CommandT]]

    def __init__(self, scenario: ScenarioT, num_worlds: int) -> None:
        #: The validated settings.
        self.scenario: ScenarioT = scenario
        #: How many episodes it holds.
        self.num_worlds: int = num_worlds
        #: How many steps they have played.
        self.steps_done: int = 0
        self._role_sets: dict[str, Mapping[str, Role[CommandT]]] = {}
        self._check_offers(scenario.observations)

    def roles_for(self, observations: str) -> Mapping[str, Role[CommandT]]:
        """The roles with some set of observations. Several sets can play in one episode."""
        self._check_offers(observations)
        if not self.role_sets:
            return self.roles
        if observations not in self._role_sets:
            roles = resolve_name(self.role_sets[observations])(self)
            self._role_sets[observations] = {role.name: role for role in roles}
        return self._role_sets[observations]

    def _check_offers(self, observations: str) -> None:
        offered = self.role_sets or ("v0",)
        if observations not in offered:
            raise InputError(
                f"observations: the {self.scenario.world} world has {' and '.join(offered)}, "
                f"not {observations}"
            )

    @abstractmethod
    def generate(self, seed: int) -> InstanceT:
        """One episode's demand and prices, which depend on the scenario and `seed` alone."""

    def load(self, instances: Sequence[InstanceT]) -> None:
        """Start one episode on each instance."""
        if len(instances) != self.num_worlds:
            raise ValueError(f"expected {self.num_worlds} instances, got {len(instances)}")
        self.steps_done = 0
        self._start(instances)
        for roles in self._role_sets.values():
            for role in roles.values():
                role.start()

    @property
    def finished(self) -> bool:
        """Whether the last step has been played."""
        return self.steps_done == self.horizon

    def step(self, command: CommandT, *, decoded: bool = False) -> None:
        """Play `command`. A malformed one raises `ValueError` and changes nothing.

        With `decoded`, the caller vouches that `Role.decode` wrote all of it, so it is not checked.
        """
        if self.finished:
            raise ValueError("the episode is over; reset before the next step")
        if not decoded:
            self._check(command)
        self._advance(command)
        self.steps_done += 1

    def _check(self, command: Any) -> None:
        blank: Any = self.blank_command()
        if type(command) is not type(blank):
            raise ValueError(f"expected a {type(blank).__name__}, got {type(command).__name__}")
        limits = self.command_limits()
        for field, values, model in zip(blank._fields, command, blank, strict=True):
            found = getattr(values, "shape", None), getattr(values, "dtype", None)
            if found != (model.shape, model.dtype):
                raise ValueError(f"command.{field} must be a {model.dtype} array of {model.shape}")
            low, high = limits[field]
            if values.size and not low <= values.min() <= values.max() <= high:
                raise ValueError(f"command.{field} must lie between {low} and {high}")

    def returns(self) -> np.ndarray:
        """The ledger's total so far, for each episode."""
        return np.sum(list(self.accounts().values()), axis=0)

    def cost(self) -> np.ndarray:
        """With `has_cost`: what broken constraints have taken from each return so far."""
        return np.zeros(self.num_worlds)

    @abstractmethod
    def blank_command(self) -> CommandT:
        """A new command in which every unit takes action 0."""

    @abstractmethod
    def command_limits(self) -> Mapping[str, tuple[float, float]]:
        """The least and greatest value of each command field. Kernels rely on them."""

    @abstractmethod
    def _start(self, instances: Sequence[InstanceT]) -> None:
        """Set every episode to its first instant, with an empty ledger."""

    @abstractmethod
    def _advance(self, command: CommandT) -> None:
        """Play step `steps_done`. The last one also books the end-of-episode costs."""

    @abstractmethod
    def present(self) -> Any:
        """A named tuple of what an online policy may know now, and nothing of the future."""

    @abstractmethod
    def accounts(self) -> dict[str, np.ndarray]:
        """Where the money has gone: (worlds,) amounts, costs negative, that sum to the return."""

    @abstractmethod
    def metrics(self) -> dict[str, np.ndarray]:
        """Finite (worlds,) figures of the finished episodes, with units in their names."""

    @abstractmethod
    def state(self) -> np.ndarray:
        """The present as float32 (worlds, size) in [-1, 1], for centralised critics."""

    @abstractmethod
    def scene(self, index: int) -> Scene:
        """Where everything is now in one episode, for `render` and for replays."""

    def summary(self) -> "Summary | None":
        """What came of the scenario's files, in words. It is asked only if there are some."""
        return None

    def pictures(self, index: int) -> "dict[str, Figure]":
        """The world's own figures of one finished episode, by short name."""
        return {}
