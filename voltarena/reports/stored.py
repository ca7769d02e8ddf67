"""Reads a result of any kind, and refuses one that is damaged."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from voltarena.data.documents import read_json
from voltarena.data.validation import validate
from voltarena.errors import InputError, unknown
from voltarena.evaluation.folders import RESULT_FORMAT, RESULT_NAME, read_result
from voltarena.evaluation.replays import Commands
from voltarena.reports.schema import SCHEMAS
from voltarena.storage import to_json
from voltarena.studies.reproduce.runner import Finding

DocumentT = TypeVar("DocumentT")


class CheckedResult(NamedTuple, Generic[DocumentT]):
    """A result that is known to match its type, and where its replays are."""

    document: DocumentT
    folder: Path | None
    replays: Mapping[str, Commands] | None = None


def stored_result(path: Path) -> CheckedResult[Any]:
    """The result in a folder, or in its JSON file."""
    if not path.is_dir():
        return CheckedResult(checked(read_result(path), path), path.parent)
    if (path / "rows.csv").is_file() and not (path / RESULT_NAME).exists():
        return CheckedResult(checked(_findings_in(path), path), path)
    return CheckedResult(checked(read_result(path), path / RESULT_NAME), path)


def checked(result: Mapping[str, Any], origin: object = "result") -> Any:
    """A copy as it would be read from disk, or an `InputError` naming the fields at fault."""
    try:
        document = json.loads(to_json(result, indent=None).encode(errors="replace"))
    except (TypeError, RecursionError) as error:
        raise InputError(f"{origin}: not a Voltarena result: {error}") from None
    kind = str(document.get("kind"))
    if kind not in SCHEMAS:
        raise InputError(f"{origin}: kind: {unknown('kind of result', kind, SCHEMAS)}")
    validate(SCHEMAS[kind], document, f"{origin}: damaged or edited")
    return document


def _findings_in(folder: Path) -> Mapping[str, Any]:
    """`reproduce` keeps a file for each experiment."""
    findings = [validate(Finding, read_json(path), path) for path in sorted(folder.glob("*.json"))]
    return {
        "format": RESULT_FORMAT,
        "kind": "reproduce",
        "versions": {"voltarena": ", ".join(sorted({each.version for each in findings}))},
        "findings": [each.model_dump() for each in findings],
    }
