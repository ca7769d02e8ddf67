"""Atomic writes, the cache folder, and fingerprints that name what is stored."""

import dataclasses
import hashlib
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from voltarena.errors import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one move, so that a reader or a crash never meets half a file."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def to_json(document: Any, indent: int | None = 1) -> str:
    """Strict JSON: NumPy values become plain ones, and NaN and infinity become null."""
    return json.dumps(_plain(document), indent=indent, allow_nan=False, ensure_ascii=False)


def write_json(path: Path, document: Any) -> None:
    write_atomically(path, to_json(document) + "\n")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def cache_folder() -> Path:
    """Where compiled kernels and solved plans are kept. Deleting it loses only time."""
    if chosen := os.environ.get("VOLTARENA_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "voltarena"


def fingerprint(*values: Any) -> str:
    """A hash of arrays, models, dataclasses and plain values, however they are nested.

    Floats count to single precision, so that a platform's last digit does not change it.
    """
    digest = hashlib.sha256()
    for chunk in _chunks(values):
        digest.update(chunk + b"\0")
    return digest.hexdigest()[:20]


def _chunks(value: Any) -> Iterator[bytes]:
    if hasattr(value, "model_dump"):
        value = value.model_dump()
    elif dataclasses.is_dataclass(value):
        value = vars(value)
    if defaults := getattr(value, "_field_defaults", None):
        # A named tuple keeps its hash when it gains an optional field.
        fields = zip(value._fields, value, strict=True)
        value = [item for name, item in fields if item is not None or name not in defaults]
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _chunks(item)
    elif isinstance(value, np.ndarray | np.number | float) and (
        (array := np.asarray(value)).dtype.kind in "biuf"
    ):
        yield repr(array.shape).encode()
        with np.errstate(over="ignore"):
            rounded = array.astype("<f4" if array.dtype.kind == "f" else "<i8")
        yield rounded.tobytes()
    else:
        yield repr(value.tolist() if isinstance(value, np.ndarray) else value).encode()
