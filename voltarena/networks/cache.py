"""Prepared road networks on disk. Processes map the same files, and so share their memory."""

import contextlib
import hashlib
import json
import shutil
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from voltarena.errors import InputError
from voltarena.storage import cache_folder, write_json

#: Raise it when reading or preparing a network changes.
ROADS_FORMAT = 1
#: The reader refuses a larger file, so none is read through only for that.
MAX_HASHED_BYTES = 10**9

Prepared = tuple[Mapping[str, np.ndarray], dict[str, Any]]


def key_of(files: Sequence[Path], options: str) -> str:
    digest = hashlib.sha256(f"{ROADS_FORMAT} {options}".encode())
    for path in files:
        with contextlib.suppress(OSError), path.open("rb") as file:  # the reader names the cause
            if path.stat().st_size < MAX_HASHED_BYTES:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:20]


def cached(key: str, prepare: Callable[[], Prepared]) -> Prepared:
    """The arrays and facts stored under `key`. Missing or damaged ones are prepared and stored."""
    folder = cache_folder() / "roads" / key
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, EOFError):
        return _load(folder)
    arrays, facts = prepare()
    temporary = folder.with_name(f".{key}.{uuid.uuid4().hex}")
    with contextlib.suppress(OSError, InputError):  # a cache that cannot be written only costs time
        write_json(
            temporary / "facts.json", {"format": ROADS_FORMAT, "arrays": list(arrays), **facts}
        )
        for name, array in arrays.items():
            np.save(temporary / f"{name}.npy", array)
        shutil.rmtree(folder, ignore_errors=True)
        temporary.rename(folder)
        return _load(folder)
    shutil.rmtree(temporary, ignore_errors=True)
    return arrays, facts


def _load(folder: Path) -> Prepared:
    facts = json.loads((folder / "facts.json").read_text(encoding="utf-8"))
    # Copy-on-write, since kernels are compiled for arrays that can be written.
    return {
        name: np.asarray(np.load(folder / f"{name}.npy", "c")) for name in facts["arrays"]
    }, facts
