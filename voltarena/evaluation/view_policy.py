"""An agent that was written for a view, as a policy that can be scored."""

from copy import copy, deepcopy
from typing import Any, Self

import numpy as np

from voltarena.baselines.generic import accepts, reset_of
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Briefing, Policy, Situation
from voltarena.envs.views.batch import BatchEnv
from voltarena.envs.views.central import CentralEnv, CentralVectorEnv
from voltarena.envs.views.multi_agent import MultiAgentEnv, TurnBasedEnv
from voltarena.errors import InputError
from voltarena.evaluation.view_agents import (
    BatchDialect,
    Dialect,
    GymDialect,
    PaddedRowsDialect,
    ParallelDialect,
    Predictor,
    SB3Dialect,
    TorchRLDialect,
    VectorDialect,
    wants_info,
)

#: Wrappers and transforms that change neither observations nor actions.
TRANSPARENT = {
    "OrderEnforcing",
    "OrderEnforcingWrapper",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "Monitor",
    "VecMonitor",
    "VecCheckNan",
    *("InitTracker", "RewardSum", "StepCounter", "TensorDictPrimer"),
}
GIVEN_ALL = (
    "marked central, since it is given all agents' observations. "
    "With `agent.information = 'local'` it is given a dictionary of one agent at a time"
)


class ViewPolicy(Policy):
    """Gives an agent what its view would, and plays its answers.

    It is asked about one episode at a time, unless it is known to take many `together`.
    """

    def __init__(
        self, agent: Any, dialect: Dialect, batch: BatchEnv, name: str, together: bool = False
    ) -> None:
        self.one_at_a_time = not together
        self.name, self.world, self.roles = name, batch.scenario.world, tuple(batch.roles)
        #: Its view's scenario, and what plays the other roles there.
        self.scenario, self.others = batch.scenario, batch.others
        self.information = dialect.information
        self._agent, self._dialect, self._shapes = agent, dialect, dialect.shapes()
        self._observations = batch.scenario.observations
        self._wants_info = wants_info(agent, dialect.arguments)
        if not accepts(agent, dialect.arguments + self._wants_info):
            needs = ("an observation", "an agent's name and its observation")[dialect.arguments - 1]
            raise InputError(f"policy {name!r}: must take {needs}, and may take the info too")
        if type(dialect) is ParallelDialect and self.information == "central":
            self.notes = [GIVEN_ALL]

    def on(self, probe: Episodes) -> Self:
        """The same policy for a scenario of its world, if the agent's spaces fit that."""
        twin = copy(self)
        twin.roles = tuple(name for name in self.roles or () if name in probe.roles)
        if not twin.roles:
            return self
        roles = {name: probe.role(f"{name}@{self._observations}") for name in twin.roles}
        twin._dialect = self._dialect.for_roles(roles)
        if odd := twin._dialect.shapes() - self._shapes:
            raise InputError(
                f"policy {self.name!r} does not fit {probe.scenario.name}, which has {min(odd)}; "
                f"it was written for {min(self._shapes - twin._dialect.shapes() or self._shapes)}"
            )
        return twin

    def reset(self, briefing: Briefing) -> None:
        self._agents = [self._agent] * (briefing.num_worlds if self.one_at_a_time else 1)
        if (reset := reset_of(self._agent)) is None:
            return
        reset()
        if len(self._agents) > 1:
            self._agents = [deepcopy(agent) for agent in self._agents]
            if self._agents[0] is self._agent:
                raise InputError(
                    f"policy {self.name!r} is a function with a `reset`, so it cannot be copied "
                    "for episodes that run side by side; make it an object"
                )

    def act(self, situation: Situation, command: Any) -> None:
        names = {name: f"{name}@{self._observations}" for name in self._dialect.roles}
        observed = {name: situation.observe(role)._asdict() for name, role in names.items()}
        answers = []
        for world, agent in enumerate(self._agents):
            part = slice(world, world + 1) if self.one_at_a_time else slice(None)
            rows = {
                name: {key: array[part] for key, array in arrays.items()}
                for name, arrays in observed.items()
            }
            ask = agent if self._wants_info else lambda *given, agent=agent: agent(*given[:-1])
            answers.append(self._dialect.actions(ask, rows))
        worlds = len(command[0]) // len(answers)
        try:
            chosen = [self._dialect.by_role(answer, worlds) for answer in answers]
            for name, role in names.items():
                actions = np.concatenate([each[name] for each in chosen])
                situation.decode(role, actions, command, self._dialect.padded_to)
        except ValueError as error:
            raise InputError(f"policy {self.name!r}: {error}") from None


def view_policy(agent: Any, env: Any, deterministic: bool, name: str) -> ViewPolicy:
    view, normalize = _view_of(env, name)
    batch: BatchEnv = getattr(
        view.unwrapped if isinstance(view, TurnBasedEnv) else view, "batch", view
    )
    if type(view).__name__ == "TorchRLEnv":
        from voltarena.evaluation.torch_rl_agent import TensorDictAgent

        agent, by_role = TensorDictAgent(agent, env, deterministic), TorchRLDialect(batch.roles)
        by_role.information = "local" if agent.is_local else "central"
        return ViewPolicy(agent, by_role, batch, name, together=True)
    predicts = hasattr(agent, "predict")
    dialect = _dialect_of(view, batch, getattr(agent, "information", None) == "local", predicts)
    if predicts:
        if isinstance(dialect, BatchDialect) or type(dialect) is ParallelDialect:
            raise InputError(
                f"policy {name!r}: `predict` needs `sb3_env`, `gym_env` or a padded `parallel_env`"
            )
        # SB3's networks treat each row by itself, and a row is a unit.
        is_sb3 = type(agent).predict.__module__.startswith(("stable_baselines3", "sb3_contrib"))
        if isinstance(dialect, SB3Dialect | PaddedRowsDialect):
            dialect.information = "local" if is_sb3 else "central"
        together = is_sb3 and not isinstance(dialect, PaddedRowsDialect)
        if together and isinstance(dialect, GymDialect):
            dialect = VectorDialect(batch.roles)
        return ViewPolicy(
            Predictor(agent, deterministic, normalize), dialect, batch, name, together
        )
    if normalize is not None:
        raise InputError(_changed_by(name, "VecNormalize"))
    return ViewPolicy(agent, dialect, batch, name)


def _view_of(env: Any, name: str) -> tuple[Any, Any]:
    """Our view inside its wrappers, and the function by which one normalises observations."""
    normalize = None
    while not type(env).__module__.startswith("voltarena.envs.views"):
        kind = type(env).__name__
        if kind == "VecNormalize":
            normalize, env = env.normalize_obs, env.venv
        elif kind == "DummyVecEnv":
            env = env.envs[0]
        elif kind == "TransformedEnv":
            for transform in getattr(env.transform, "transforms", [env.transform]):
                if type(transform).__name__ not in TRANSPARENT:
                    raise InputError(_changed_by(name, type(transform).__name__))
            env = env.base_env
        elif kind in TRANSPARENT:
            env = env.venv if kind.startswith("Vec") else env.env
        elif hasattr(env, "unwrapped"):
            raise InputError(_changed_by(name, kind))
        else:
            raise InputError(
                f"policy {name!r}: env must be an environment of Voltarena, not {kind}"
            )
    return env, normalize


def _changed_by(name: str, wrapper: str) -> str:
    return (
        f"policy {name!r}: {wrapper} may change what the agent sees or does. Give `as_policy` "
        "the environment inside it, and a function that makes the same changes"
    )


def _dialect_of(view: Any, batch: BatchEnv, alone: bool, predicts: bool) -> Dialect:
    if isinstance(view, MultiAgentEnv | TurnBasedEnv):
        table, in_turns = view.unwrapped.table, isinstance(view, TurnBasedEnv)
        kind = PaddedRowsDialect if predicts and table.padded else ParallelDialect
        return kind(batch.roles, table.by_unit, table.padded, alone, in_turns and not predicts)
    kinds: dict[type, Any] = {
        BatchEnv: BatchDialect,
        CentralEnv: GymDialect,
        CentralVectorEnv: VectorDialect,
    }
    return kinds.get(type(view), SB3Dialect)(batch.roles)
