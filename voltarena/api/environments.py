"""A scenario as an environment, in each view."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from voltarena.envs.episodes import probe_of
from voltarena.envs.loading import ScenarioLike, load_scenario
from voltarena.envs.views.batch import BatchEnv
from voltarena.envs.views.central import CentralEnv, CentralVectorEnv
from voltarena.envs.views.multi_agent import MultiAgentEnv, TurnBasedEnv
from voltarena.errors import InputError
from voltarena.evaluation.policies import PolicyLike, make_private_policy

if TYPE_CHECKING:
    from voltarena.envs.views.sb3 import RoleVecEnv
    from voltarena.envs.views.torch_rl import TorchRLEnv


def batch_env(
    scenario: ScenarioLike,
    num_worlds: int = 256,
    *,
    roles: str | Sequence[str] | None = None,
    others: PolicyLike = "rule",
    workers: int = 1,
    autoreset: bool = True,
    agents: str = "owners",
    **overrides: Any,
) -> BatchEnv:
    """Many episodes stepped together as arrays: the fastest view.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        num_worlds: How many episodes run side by side.
        roles: The roles that you play. By default, all.
        others: The policy that plays the other roles.
        workers: How many processes share the episodes, yours included.
        autoreset: Whether an episode's last step starts the next episode.
        agents: Who gets a reward: the units' `"owners"`, or all `"units"`, which share their
            owner's money equally.
        **overrides: Scenario fields to change, as in `load_scenario`.

    Returns:
        An environment whose observations, actions and rewards are dicts of arrays by role.

    Raises:
        InputError: The scenario, a role or `others` is invalid, or the batch is too large.

    Examples:
        >>> env = voltarena.batch_env("dial-a-ride-small", num_worlds=4)
        >>> observations, info = env.reset(seed=0)
        >>> first_allowed = observations["vehicle"]["action_mask"].argmax(axis=2)
        >>> observations, rewards, *_ = env.step({"vehicle": first_allowed})
        >>> rewards["vehicle"].shape
        (4, 10)
    """
    loaded = load_scenario(scenario, overrides)
    roles = [roles] if isinstance(roles, str) else roles
    return BatchEnv(
        loaded, num_worlds, roles, others, make_private_policy, workers, autoreset, agents
    )


def parallel_env(
    scenario: ScenarioLike,
    *,
    agents: str | None = None,
    padded: bool = False,
    render_mode: str | None = None,
    **options: Any,
) -> MultiAgentEnv:
    """A PettingZoo environment in which all agents act at once.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        agents: With `"units"`, every unit is an agent with a `Discrete` action, and infos hold
            masks. By default the agents are the `"owners"`, of whom some command several units.
        padded: Give all units one `Box` of features and one `Discrete` action, filled up with
            zeros and masked actions. The masks are then in the infos alone.
        render_mode: `"rgb_array"` makes `render` give a map of the present.
        **options: `roles` and `others` as in `batch_env`, and scenario fields to change.

    Returns:
        A `pettingzoo.ParallelEnv` with agents called `<role>_<n>`.

    Raises:
        InputError: The scenario, a role, `others`, `agents` or `render_mode` is invalid.

    Examples:
        >>> env = voltarena.parallel_env("shared-charging-small", roles="company")
        >>> observations, infos = env.reset(seed=0)
        >>> env.agents
        ['company_0', 'company_1']
    """
    if not isinstance(padded, bool):
        raise InputError(f"padded: must be True or False (got {padded!r})")
    if padded and agents == "owners":
        raise InputError('padded: needs agents="units", as an owner may command several units')
    agents = ("units" if padded else "owners") if agents is None else agents
    batch = batch_env(scenario, 1, autoreset=False, agents=agents, **options)
    return MultiAgentEnv(batch, render_mode, padded)


def aec_env(scenario: ScenarioLike, **options: Any) -> TurnBasedEnv:
    """A PettingZoo environment in which agents act in turn. The world moves once all have acted.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        **options: As in `parallel_env`.

    Returns:
        A `pettingzoo.AECEnv`.

    Raises:
        InputError: As in `parallel_env`.

    Examples:
        >>> env = voltarena.aec_env("shared-charging-small")
        >>> env.reset(seed=0)
        >>> env.step(0)
        >>> env.agent_selection
        'company_1'
    """
    return TurnBasedEnv(parallel_env(scenario, **options))


def gym_env(
    scenario: ScenarioLike, *, render_mode: str | None = None, **options: Any
) -> CentralEnv:
    """A Gymnasium environment in which one controller commands every unit and earns the return.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        render_mode: `"rgb_array"` makes `render` give a map of the present.
        **options: `roles` and `others` as in `batch_env`, and scenario fields to change.

    Returns:
        A `gymnasium.Env` with a `MultiDiscrete` action. `gymnasium.make` wraps the same one.

    Raises:
        InputError: As in `parallel_env`.

    Examples:
        >>> env = voltarena.gym_env("dial-a-ride-small")
        >>> observation, info = env.reset(seed=0)
        >>> action = env.action_space.sample(observation["action_mask"])
        >>> observation, reward, terminated, truncated, info = env.step(action)
        >>> action.shape, terminated
        ((10,), False)
    """
    return CentralEnv(batch_env(scenario, 1, autoreset=False, **options), render_mode)


def gym_vector_env(
    scenario: ScenarioLike, num_envs: int = 1, *, render_mode: str | None = None, **options: Any
) -> CentralVectorEnv:
    """The entry point of `gymnasium.make_vec`."""
    return CentralVectorEnv(batch_env(scenario, num_envs, autoreset=False, **options), render_mode)


def sb3_env(
    scenario: ScenarioLike,
    num_worlds: int = 16,
    *,
    role: str | None = None,
    others: PolicyLike = "rule",
    workers: int = 1,
    render_mode: str | None = None,
    **overrides: Any,
) -> "RoleVecEnv":
    """A Stable-Baselines3 environment in which all units of one role share the model.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        num_worlds: How many episodes run side by side.
        role: The role that learns. By default, the one with the most agents.
        others: The policy that plays the other roles.
        workers: How many processes share the episodes, yours included.
        render_mode: `"rgb_array"` makes `render` give maps of the present.
        **overrides: Scenario fields to change, as in `load_scenario`.

    Returns:
        A `VecEnv` with one environment for each unit of each episode.

    Raises:
        InputError: As in `batch_env`.

    Examples:
        >>> env = voltarena.sb3_env("dial-a-ride-small", num_worlds=4)
        >>> env.num_envs
        40
    """
    from voltarena.envs.views.sb3 import RoleVecEnv  # loads torch

    loaded = load_scenario(scenario, overrides)
    if role is None:
        role = max(probe_of(loaded).roles.values(), key=lambda each: each.num_agents).name
    agents = "units" if loaded.rewards == "credit" else "owners"
    batch = batch_env(loaded, num_worlds, roles=role, others=others, workers=workers, agents=agents)
    return RoleVecEnv(batch, render_mode)


def torchrl_env(
    scenario: ScenarioLike, num_worlds: int = 16, *, device: Any = None, **options: Any
) -> "TorchRLEnv":
    """A batched TorchRL environment, with a group of units for each role. It needs `torchrl`.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        num_worlds: How many episodes run side by side.
        device: Where its tensors are put. The simulation stays on the CPU.
        **options: `roles`, `others` and `workers` as in `batch_env`, and scenario fields to change.

    Returns:
        An `EnvBase` with `state`, and an `info` that gets the episode's `return` and metrics.

    Raises:
        InputError: As in `batch_env`.

    Examples:
        >>> env = voltarena.torchrl_env("dial-a-ride-small", num_worlds=4)
        >>> tuple(env.rollout(3)["next", "vehicle", "reward"].shape)
        (4, 3, 10, 1)
    """
    from voltarena.envs.views.torch_rl import TorchRLEnv

    batch = batch_env(scenario, num_worlds, autoreset=False, **{**options, "agents": "units"})
    return TorchRLEnv(batch, device)
