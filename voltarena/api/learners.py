"""For other libraries' learners: a task, a callback, and the way to a score."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from voltarena.envs.loading import ScenarioLike, load_scenario
from voltarena.envs.policy import Policy
from voltarena.evaluation.policies import policy_label
from voltarena.evaluation.view_policy import view_policy

if TYPE_CHECKING:
    from voltarena.api.tasks import VoltarenaTask
    from voltarena.evaluation.sb3_callback import ValidationCallback


def as_policy(agent: Any, env: Any, *, deterministic: bool = True, name: str = "") -> Policy:
    """An agent that was written for a view, as a policy for `evaluate` and `benchmark`.

    It earns exactly the return that it gets in `env`, and plays every scenario of that world whose
    spaces fit. A callable plays episodes one by one, and its `reset()` is called before each.

    Args:
        agent: A model with SB3's `predict`, a policy for `torchrl_env`, or a callable from `env`'s
            observation to its action.
            For `aec_env` that takes the agent's name first. It gets the info too if it has a
            further parameter that is required, or called `info` or `infos`.
        env: An environment that is made like the one it trained on: the same view, options, roles
            and `others`. It is not stepped.
        deterministic: Whether an SB3 or TorchRL policy takes its likeliest actions.
        name: Its label in results. By default, the agent's name.

    Returns:
        A policy that names its world.

    Raises:
        InputError: `env` is not ours, or is inside a wrapper that may change what the agent sees,
            or the agent cannot be called in this way.

    Examples:
        >>> env = voltarena.parallel_env("carsharing-small", agents="units")
        >>> idle = voltarena.as_policy(lambda seen: dict.fromkeys(seen, 0), env, name="idle")
        >>> result = voltarena.evaluate("carsharing-small", idle, episodes=1)
        >>> result["policies"]["idle"]["metrics"]["masked_actions"]
        0.0
    """
    if getattr(agent, "__name__", "") == "predict":
        agent = getattr(agent, "__self__", agent)
    return view_policy(agent, env, deterministic, name or policy_label(agent))


def benchmarl_task(scenario: ScenarioLike, **options: Any) -> "VoltarenaTask":
    """A task for BenchMARL's `Experiment`, on `torchrl_env`. It needs `benchmarl`.

    Args:
        scenario: A name from `voltarena list`, a YAML path, or what `load_scenario` gives.
        **options: As in `torchrl_env`.

    Returns:
        A `TaskClass`, which logs the true return and the metrics as `collection/episode/...`.

    Raises:
        InputError: The scenario is invalid.

    Examples:
        >>> scenario = voltarena.load_scenario("carsharing-small", observations="plain")
        >>> task = voltarena.benchmarl_task(scenario, rewards="credit")  # doctest: +SKIP
    """
    from voltarena.api.tasks import VoltarenaTask

    name = load_scenario(scenario).name
    return VoltarenaTask(name, {"scenario": scenario, **options})


def sb3_callback(
    *, every: int = 100_000, episodes: int = 20, out: str | Path | None = None
) -> "ValidationCallback":
    """A Stable-Baselines3 callback that validates on the true return, whatever the rewards are.

    It plays the first validation instances of the training scenario, also when training ends, and
    logs `validation/return`. The model may train on `sb3_env` or `gym_env`.

    Args:
        every: How many of SB3's timesteps pass between validations.
        episodes: How many instances each plays.
        out: A file for the best model so far, in SB3's format.

    Returns:
        A `BaseCallback` with `curve`, a list of (timesteps, mean return), and `best_return`.

    Raises:
        InputError: `every` or `episodes` is below 1.

    Examples:
        >>> from sb3_contrib import MaskablePPO
        >>> env = voltarena.sb3_env("shared-charging-small", 2, rewards="credit")
        >>> callback = voltarena.sb3_callback(episodes=2)
        >>> _ = MaskablePPO("MlpPolicy", env, n_steps=16, n_epochs=1).learn(1, callback)
        >>> len(callback.curve)
        1
    """
    from voltarena.evaluation.sb3_callback import ValidationCallback  # loads torch

    return ValidationCallback(every, episodes, None if out is None else Path(out))
