"""What the benchmark scripts share: a choice of parts to run, each of which yields a table."""

import argparse
import inspect
import platform
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from docs.generate.tables import RESULTS, Row, measurements
from voltarena.evaluation.folders import result_head
from voltarena.evaluation.jobs import available_cores
from voltarena.storage import write_json

Part = Callable[..., Iterable[Row]]


def run_parts(
    description: str | None,
    usual: Sequence[Part],
    on_request: Sequence[Part] = (),
    options: dict[str, dict[str, Any]] | None = None,
) -> None:
    """Run the parts that `--only` names, or the usual ones. Each gets the `options` it asks for."""
    parts = {part.__name__: part for part in (*usual, *on_request)}
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--store", action="store_true", help="Replace the manual's stored figures")
    for name, settings in (options or {}).items():
        parser.add_argument(name, **settings)
    given = vars(parser.parse_args())
    for part in [parts[name] for name in given["only"] or ()] or usual:
        print(f"{part.__name__}:", flush=True)
        rows = list(part(**{name: given[name] for name in inspect.signature(part).parameters}))
        print(measurements(rows), flush=True)
        if given["store"]:
            stored = {**result_head("measurement"), "machine": _machine(), "rows": rows}
            write_json(RESULTS / Path(sys.argv[0]).stem / f"{part.__name__}.json", stored)


def _machine() -> str:
    listing = Path("/proc/cpuinfo")
    named = listing.exists() and re.search(r"model name\s*: (.+)", listing.read_text())
    processor = named[1] if named else platform.processor()
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{available_cores()} cores of {processor}, {system}"
