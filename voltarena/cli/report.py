"""`voltarena report`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from voltarena.cli.options import JsonOption, emit, progress_bar


def report(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The folder that another command wrote with --out.")
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The page to write. Default: DIR/report.html.")
    ] = None,
    png: Annotated[
        Path | None, Option(metavar="FOLDER", help="Also write every plot here, as PNG.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Turn a result into one HTML file, with plots and a replay, that works offline."""
    with progress_bar():
        from voltarena.reports.page import write_report
        from voltarena.reports.stored import stored_result

        page, pictures, problems = write_report(stored_result(folder), out, png)
    for problem in problems:
        print(f"note: {problem}", file=sys.stderr)
    lines = [f"The report is {page}", *[f"Its {len(pictures)} plots are in {png}"] * bool(png)]
    emit(
        {"report": page, "pictures": pictures, "notes": problems}, as_json, lambda: "\n".join(lines)
    )
