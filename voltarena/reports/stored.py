"""Reads a result of any kind, and refuses one that is damaged."""

import json
from pathlib import Path

from voltarena.data.documents import read_json
from voltarena.data.validation import validate
from voltarena.errors import InputError, unknown
from voltarena.evaluation.results import RESULT_FORMAT, RESULT_NAME, read_result
from voltarena.reports.result import Result
from voltarena.reports.schema import SCHEMAS
from voltarena.storage import to_json
from voltarena.studies.reproduce.runner import Finding


def stored_result(path: Path) -> Result:
    """The result in a folder, or in its JSON file."""
    if not path.is_dir():
        return checked(Result(read_result(path), path.parent), path)
    if (path / "rows.csv").is_file() and not (path / RESULT_NAME).exists():
        return checked(_findings_in(path), path)
    return checked(Result(read_result(path), path), path / RESULT_NAME)


def checked(result: Result, origin: object = "result") -> Result:
    """A copy as it would be read from disk, or an `InputError` naming the fields at fault."""
    try:
        document = json.loads(to_json(result, indent=None).encode(errors="replace"))
    except (TypeError, RecursionError) as error:
        raise InputError(f"{origin}: not a Voltarena result: {error}") from None
    kind = str(document.get("kind"))
    if kind not in SCHEMAS:
        raise InputError(f"{origin}: kind: {unknown('kind of result', kind, SCHEMAS)}")
    validate(SCHEMAS[kind], document, f"{origin}: damaged or edited")
    return Result(document, result.folder, result.replays)


def _findings_in(folder: Path) -> Result:
    """`reproduce` keeps a file for each experiment."""
    findings = [validate(Finding, read_json(path), path) for path in sorted(folder.glob("*.json"))]
    document = {
        "format": RESULT_FORMAT,
        "kind": "reproduce",
        "versions": {"voltarena": ", ".join(sorted({each.version for each in findings}))},
        "findings": [each.model_dump() for each in findings],
    }
    return Result(document, folder)
