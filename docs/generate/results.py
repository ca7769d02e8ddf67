"""Tables of results, from the stored files in `docs/results/`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from docs.generate import findings
from docs.generate.tables import RESULTS, measurements, number
from voltarena.data.documents import read_json
from voltarena.reports.formats import duration, in_words


def stored(name: str) -> Any:
    return read_json(RESULTS / f"{name}.json")


def measured(name: str) -> str:
    """What `python -m benchmarks.SCRIPT --only PART --store` kept, named `SCRIPT/PART`."""
    return measurements(stored(name)["rows"])


def template(name: str) -> str:
    """A Jinja template in `templates/`, which reads its figures with `stored`."""
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.globals |= {"stored": stored}
    templates.filters |= {"number": number, "interval": interval}
    templates.filters |= {"duration": duration, "in_words": in_words}
    templates.globals["finding"] = findings.Figures
    templates.filters |= findings.FILTERS
    return templates.get_template(f"{name}.jinja").render()


def interval(estimate: Mapping[str, float], decimals: int, factor: float = 1) -> str:
    """`mean (low, high)`, each times `factor`."""
    mean, low, high = (number(factor * estimate[key], decimals) for key in ("mean", "low", "high"))
    return mean if low == high else f"{mean} ({low}, {high})"
