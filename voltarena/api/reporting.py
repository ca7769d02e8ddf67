"""Opening stored results, and turning results into reports."""

from pathlib import Path
from typing import Any

from voltarena.reports.result import Result, checked_result
from voltarena.reports.stored import stored_result


def report(
    result: str | Path | Result[Any],
    out: str | Path | None = None,
    *,
    png: str | Path | None = None,
) -> Path:
    """Write a result as one HTML file, with figures and a replay, that works offline.

    Args:
        result: A `Result`, the folder that holds one, or its `result.json`.
        out: The page to write. By default, `report.html` in the result's folder.
        png: A folder in which to write every figure as well.

    Returns:
        The page's path.

    Raises:
        InputError: The result is missing or damaged, it has no folder and `out` is not given, or
            `out` is an existing file that is not HTML.

    Examples:
        >>> result = voltarena.evaluate("dial-a-ride-small", "fcfs-total", episodes=1)
        >>> voltarena.report(result, "day.html").is_file()
        True
    """
    from voltarena.reports.page import write_report  # loads matplotlib

    source = checked_result(result) if isinstance(result, Result) else stored_result(Path(result))
    page, figures = (None if path is None else Path(path) for path in (out, png))
    return write_report(source, page, figures).page


def load_result(path: str | Path) -> Result[Any]:
    """Read the result that a command or function stored.

    Args:
        path: The folder that was given as `out`, or its `result.json`.

    Returns:
        The result. Its key `kind` says which command made it.

    Raises:
        InputError: It is missing, damaged, or from a newer Voltarena.

    Examples:
        >>> _ = voltarena.evaluate("dial-a-ride-small", "nearest", episodes=1, out="runs/scores")
        >>> voltarena.load_result("runs/scores")["kind"]
        'evaluate'
    """
    return Result(*stored_result(Path(path)))
