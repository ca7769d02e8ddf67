"""Any policy's episodes as a Minari dataset, for offline learners."""

import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from voltarena import __version__
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import seeds_of
from voltarena.envs.views.central import flattened
from voltarena.errors import InputError
from voltarena.evaluation.evaluate import check_options
from voltarena.evaluation.folders import Progress
from voltarena.evaluation.policies import PolicyLike, make_policy, policy_label
from voltarena.evaluation.scoring import score_policy
from voltarena.results import DatasetSummary


def write_dataset(
    scenario: Scenario,
    policy: PolicyLike,
    out: Path,
    episodes: int,
    seed: int,
    time_limit: float | None,
    progress: Progress,
) -> DatasetSummary:
    """Write the dataset `voltarena/<scenario>/<policy>-v0` under the Minari root `out`.

    A rule or optimizer writes commands, which can be finer than any action. The dataset plays the
    nearest actions, so every transition is true of the environment, and the summary gives its
    mean return beside the policy's own.
    """
    try:
        import h5py  # noqa: F401
        import minari
        from minari.data_collector import EpisodeBuffer
    except ImportError:
        raise InputError("export: needs Minari; install Voltarena's `datasets` extra") from None
    check_options(episodes, "train", time_limit)
    seeds, player = seeds_of("train", episodes, seed), make_policy(policy, scenario)
    dataset_id = f"voltarena/{_slug(scenario.name)}/{_slug(policy_label(policy))}-v0"
    target = out.resolve() / dataset_id
    if target.exists():
        raise InputError(f"{target}: a dataset is already there; choose another folder")
    spec = EnvSpec(
        f"voltarena/{_slug(scenario.name)}-v{scenario.version}",
        "voltarena.api:gym_env",
        kwargs={"scenario": scenario.model_dump(mode="json")},
    )
    returns = []
    with _temporary_root(target) as temporary, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Minari asks for an author and a link
        dataset = minari.create_dataset_from_buffers(
            dataset_id,
            [],
            spec,
            algorithm_name=policy_label(policy),
            description=f"Simulated episodes of {scenario.name}, from Voltarena {__version__}",
        )
        for number, each in enumerate(seeds):
            progress(number / episodes, f"recording {episodes} episodes")
            episode = _recorded(scenario, player, each, time_limit)
            dataset.update_dataset_from_buffer([EpisodeBuffer(seed=each, **episode)])
            returns.append(sum(episode["rewards"]))
        (temporary / dataset_id).rename(target)
    own = score_policy(scenario, player, seeds, time_limit, solver_metrics=False).returns
    return {
        "dataset": dataset_id,
        "root": str(out.resolve()),
        "episodes": episodes,
        "return": float(np.mean(returns)),
        "policy_return": float(np.mean(own)),
    }


def _recorded(
    scenario: Scenario, policy: Policy, seed: int, time_limit: float | None
) -> dict[str, Any]:
    episodes = Episodes(scenario, 1)
    episodes.reset([seed])
    policy.reset(episodes.briefing(policy, time_limit))
    world = episodes.world
    observations, actions, returns = [], [], [0.0]
    while True:
        observations.append(
            flattened({role: episodes.observe(role)._asdict() for role in episodes.roles})
        )
        if world.finished:
            break
        wanted, command = episodes.command_of(policy), world.blank_command()
        nearest = {name: role.encode(wanted) for name, role in episodes.roles.items()}
        for name, chosen in nearest.items():
            episodes.decode(name, chosen, command)
        episodes.step(command)
        actions.append(np.hstack(list(nearest.values()))[0])
        returns.append(float(world.returns()[0]))
    return {
        "observations": {
            key: np.vstack([step[key] for step in observations]) for key in observations[0]
        },
        "actions": np.array(actions),
        "rewards": np.diff(returns).tolist(),
        "terminations": [False] * (world.horizon - 1) + [True],
        "truncations": [False] * world.horizon,
    }


@contextmanager
def _temporary_root(target: Path) -> Iterator[Path]:
    """A Minari root beside `target`, from which a whole dataset is moved into place at once."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{target.parent}: cannot be made: {error.strerror}") from None
    users_root = os.environ.get("MINARI_DATASETS_PATH")
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as temporary:
        os.environ["MINARI_DATASETS_PATH"] = temporary
        try:
            yield Path(temporary)
        finally:
            del os.environ["MINARI_DATASETS_PATH"]
            if users_root is not None:
                os.environ["MINARI_DATASETS_PATH"] = users_root


def _slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-") or "unnamed"
