"""The folder that a command leaves behind. Its `result.json` says what kind it is."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from voltarena import __version__
from voltarena.data.documents import check_format, read_json
from voltarena.errors import InputError
from voltarena.results import ResultHead
from voltarena.storage import write_json

RESULT_FORMAT = 1
RESULT_NAME = "result.json"

#: `progress(share done, what is happening)`
Progress = Callable[[float, str], None]


def no_progress(share: float, doing: str) -> None:
    """The `Progress` of callers that do not want any."""


def result_head(kind: str) -> ResultHead:
    versions = {name: version(name) for name in ("numpy", "numba", "ortools", "torch")}
    return {
        "format": RESULT_FORMAT,
        "kind": kind,
        "versions": {"voltarena": __version__} | versions,
    }


def write_result(folder: Path, result: ResultHead) -> None:
    write_json(folder / RESULT_NAME, result)


def read_result(path: Path) -> dict[str, Any]:
    """The result in a folder, or in its JSON file. Only its `kind` and `format` are checked."""
    if path.is_dir():
        path = path / RESULT_NAME
    if not path.is_file():
        raise InputError(f"{path}: no such result; a command's `--out DIR` writes one")
    result = read_json(path)
    if not (isinstance(result, dict) and "kind" in result and type(result.get("format")) is int):
        raise InputError(f"{path}: not a Voltarena result: `kind` or `format` is missing")
    check_format(result, RESULT_FORMAT, path)
    return result


def claim_folder(folder: Path, kind: str) -> None:
    """Make `folder` before any work is done, refusing one that holds another kind of result."""
    if (folder / RESULT_NAME).is_file():
        try:
            held = read_result(folder)["kind"]
        except InputError:
            held = kind  # a damaged result is rebuilt
        if held != kind:
            raise InputError(f"{folder}: holds a `{held}` result; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
