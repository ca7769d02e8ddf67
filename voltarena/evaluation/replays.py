"""Stored commands of one episode for each policy, from which a report replays it."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from voltarena.envs.episodes import Episodes
from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError
from voltarena.storage import write_atomically

REPLAYS_FORMAT = 1
REPLAYS_NAME = "replays.npz"

#: Each field of a world's command, with the step as its first axis.
Commands = dict[str, np.ndarray]


def write_replays(
    folder: Path, by_policy: Mapping[str, Commands], file: str = REPLAYS_NAME
) -> None:
    arrays = {"format": np.array(REPLAYS_FORMAT), "policies": np.array(list(by_policy), str)}
    for index, commands in enumerate(by_policy.values()):
        arrays |= {f"{index}.{name}": steps for name, steps in commands.items()}
    packed = io.BytesIO()
    np.savez_compressed(packed, allow_pickle=False, **arrays)
    write_atomically(folder / file, packed.getvalue())


def read_replays(folder: Path, file: str = REPLAYS_NAME) -> dict[str, Commands]:
    path = folder / file
    try:
        with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as stored:
            arrays = dict(stored)
        too_new = int(arrays.pop("format")) > REPLAYS_FORMAT
        names = arrays.pop("policies").tolist()
        by_policy: dict[str, Commands] = {name: {} for name in names}
        for key, steps in arrays.items():
            index, name = key.split(".")
            by_policy[names[int(index)]][name] = steps
    except (OSError, EOFError, ValueError, LookupError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: missing, damaged or cut short ({error})") from None
    if too_new:
        raise InputError(f"{path}: format: needs a newer Voltarena")
    return by_policy


def replay(scenario: Scenario, seed: int, commands: Commands) -> Iterator[Episodes]:
    """Yield the one episode at its start and after every step. It is the same object each time."""
    episodes = Episodes(scenario, 1)
    episodes.reset([seed])
    yield episodes
    while not episodes.world.finished:
        command = episodes.world.blank_command()
        for name, steps in commands.items():
            getattr(command, name)[0] = steps[episodes.world.steps_done]
        episodes.step(command)
        yield episodes
