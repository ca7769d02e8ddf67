"""What the benchmark scripts share: Markdown rows, and a choice of parts to run."""

import argparse
import inspect
from collections.abc import Callable, Sequence
from typing import Any


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def head(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def run_parts(
    description: str | None,
    usual: Sequence[Callable[..., None]],
    on_request: Sequence[Callable[..., None]] = (),
    options: dict[str, dict[str, Any]] | None = None,
) -> None:
    """Run the parts that `--only` names, or the usual ones. Each gets the `options` it asks for."""
    parts = {part.__name__: part for part in (*usual, *on_request)}
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=parts, action="append")
    for name, settings in (options or {}).items():
        parser.add_argument(name, **settings)
    given = vars(parser.parse_args())
    for part in [parts[name] for name in given.pop("only") or ()] or usual:
        part(**{name: given[name] for name in inspect.signature(part).parameters})
        print()
