"""A trained policy on disk: weights in safetensors, with a JSON header. Nothing is unpickled."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, with_config
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save
from typing_extensions import TypedDict

from voltarena.agents.ranges import Ranges
from voltarena.data.validation import Settings, validate
from voltarena.envs.episodes import Episodes
from voltarena.envs.scenario import Observations
from voltarena.errors import InputError
from voltarena.results import Fields, Validation
from voltarena.storage import to_json, write_atomically

#: Format 1 has `v0` observations and local networks, and does not say what it trained on.
CHECKPOINT_FORMAT = 2
CHECKPOINT_NAME = "policy.safetensors"
PRETRAINED = "pretrained"
PRETRAINED_FOLDER = Path(__file__).parent / PRETRAINED

Widths = Annotated[
    tuple[Annotated[int, Field(ge=1, le=4096)], ...], Field(min_length=1, max_length=8)
]


class Layout(Settings):
    """What one role's network reads and chooses from, and its shape."""

    features: tuple[str, ...]
    actions: tuple[str, ...]
    action_features: tuple[str, ...]
    hidden: Widths
    scorer: Widths
    #: Whether an action's score depends on its features alone, and not on its number.
    by_features: bool = False
    #: Whether an action attends to the other units' actions that claim the same place.
    attention: bool = False
    #: With 0, each unit takes its best action. Otherwise a matching decides, and an action has
    #: this many scores: for being the first, second, … unit at its place.
    crowd_scores: int = Field(default=0, ge=0, le=64)

    @property
    def is_central(self) -> bool:
        return self.attention or self.crowd_scores > 0


@with_config(ConfigDict(extra="allow"))
class Provenance(TypedDict, total=False):
    """Where a checkpoint came from."""

    scenario: str
    scenario_version: int
    recipe: Fields
    seed: int
    #: The validation for which this agent was kept.
    validation: Validation
    #: The values that each field of the scenario took in training.
    ranges: Ranges


class Header(Settings):
    format: int = CHECKPOINT_FORMAT
    voltarena: str
    world: str
    #: The set of observations that it reads, whichever a scenario has.
    observations: Observations = "v0"
    roles: dict[str, Layout]
    #: The policy that played the other roles in training.
    others: str = ""
    #: Whether it plays its likeliest action rather than drawing one.
    deterministic: bool = True
    training: Provenance = Provenance()


@dataclass(frozen=True)
class Checkpoint:
    header: Header
    #: Arrays named `<role>/<parameter>`.
    weights: Mapping[str, np.ndarray]
    path: Path = Path(CHECKPOINT_NAME)

    def save(self, path: Path) -> None:
        write_arrays(path, self.weights, self.header.model_dump())

    def check_fits(self, probe: Episodes) -> None:
        """Raise an `InputError` that says what differs, unless it can play this scenario."""
        scenario = probe.scenario
        misfit = f"{self.path} does not fit {scenario.name}"
        if self.header.world != scenario.world:
            raise InputError(f"{misfit}: its world is {self.header.world}, not {scenario.world}")
        if not self.header.roles.keys() & probe.roles.keys():
            trained, needed = (", ".join(roles) for roles in (self.header.roles, probe.roles))
            raise InputError(f"{misfit}: it plays {trained}, and the scenario has {needed}")
        for name in self.header.roles.keys() & probe.roles.keys():
            role = probe.role(f"{name}@{self.header.observations}")
            for part in ("features", "actions", "action_features"):
                mine = getattr(self.header.roles[name], part)
                theirs = tuple(getattr(role, part))
                if mine != theirs:
                    odd = ", ".join(sorted(set(mine) ^ set(theirs))[:6]) or "their order"
                    raise InputError(
                        f"{misfit}: it has {len(mine)} {name} {part}, and the scenario "
                        f"{len(theirs)}; they differ in {odd}"
                    )


def read_checkpoint(path: Path) -> Checkpoint:
    """The checkpoint in a file, or in a training folder."""
    if path.is_dir():
        path = path / CHECKPOINT_NAME
    weights, header = read_arrays(path, CHECKPOINT_FORMAT)
    return Checkpoint(validate(Header, header, path), weights, path)


def pretrained_checkpoints(world: str) -> dict[str, Path]:
    """A world's shipped agents: `<world>.safetensors` is `pretrained`, and so on for suffixes."""
    return {
        PRETRAINED + path.stem.removeprefix(world): path
        for path in sorted(PRETRAINED_FOLDER.glob(f"{world}*.safetensors"), reverse=True)
    }


def write_arrays(path: Path, arrays: Mapping[str, np.ndarray], header: Mapping[str, Any]) -> None:
    contiguous = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    write_atomically(path, save(contiguous, {"voltarena": to_json(header, indent=None)}))


def read_arrays(path: Path, newest_format: int) -> tuple[dict[str, np.ndarray], object]:
    """A file's arrays, and its header for the caller to validate."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; `voltarena train --out DIR` writes it")
    try:
        with safe_open(path, "numpy") as stored:
            header = json.loads(stored.metadata()["voltarena"])
            names = stored.keys()
            arrays = {name: stored.get_tensor(name) for name in names}
        too_new = header["format"] > newest_format
    except (OSError, SafetensorError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: damaged, cut short or not from Voltarena ({error})") from None
    if too_new:
        raise InputError(f"{path}: format: {header['format']} needs a newer Voltarena")
    return arrays, header


def with_prefix(arrays: Mapping[str, np.ndarray], prefix: str) -> dict[str, np.ndarray]:
    """The arrays whose names start with `prefix`, without it."""
    return {
        name.removeprefix(prefix): array
        for name, array in arrays.items()
        if name.startswith(prefix)
    }
