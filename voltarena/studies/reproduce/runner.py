"""Finds experiments by name, runs them, and keeps what each has found."""

import time
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import numpy as np

from voltarena import __version__
from voltarena.data.documents import read_json
from voltarena.data.validation import Settings, validate
from voltarena.errors import InputError, unknown
from voltarena.evaluation.statistics import mean_interval
from voltarena.storage import write_json
from voltarena.studies.reproduce.experiment import Experiment, Row

#: Each has a module of `EXPERIMENTS` here, whose names start with the author's.
AUTHORS = ("ma", "ma-xie", "yang", "zhou", "pok")


class Comparison(Settings):
    """A published figure beside our mean. See `Row` for the other fields."""

    experiment: str
    figure: str
    published: float | None
    #: None when no day or instance gave a value.
    ours: float | None
    #: The 95 % bootstrap interval of the mean; None with fewer than two samples.
    low: float | None
    high: float | None
    samples: int
    note: str
    panel: str
    series: str
    x: float | None


class Finding(Settings):
    """One finished experiment, as it is stored."""

    format: Literal[1] = 1
    kind: Literal["reproduce"] = "reproduce"
    version: str = __version__
    name: str
    title: str
    x_label: str
    quick: bool
    seconds: float
    rows: list[Comparison]


def experiments_of(author: str) -> tuple[Experiment, ...]:
    module = import_module(f"{__package__}.{author.replace('-', '_')}")
    found: tuple[Experiment, ...] = module.EXPERIMENTS
    return found


def select(names: Sequence[str] = ()) -> list[Experiment]:
    """The experiments that have these names or authors; with no names, all of them."""
    if not names:
        return [experiment for author in AUTHORS for experiment in experiments_of(author)]
    chosen = {}
    for name in names:
        wanted = name.lower().replace("_", "-")
        # Only the authors concerned are imported, as some load solvers.
        found = [
            experiment
            for author in AUTHORS
            if wanted.startswith(author)
            for experiment in experiments_of(author)
            if wanted in (author, experiment.name)
        ]
        if not found:
            raise unknown("experiment", name, [*AUTHORS, *(each.name for each in select())])
        chosen.update({experiment.name: experiment for experiment in found})
    return list(chosen.values())


def run(experiment: Experiment, quick: bool = False) -> Finding:
    start = time.perf_counter()
    rows = [_compare(experiment.name, row) for row in experiment.run(quick)]
    return Finding(
        name=experiment.name,
        title=experiment.title,
        x_label=experiment.x_label,
        quick=quick,
        seconds=time.perf_counter() - start,
        rows=rows,
    )


def _compare(experiment: str, row: Row) -> Comparison:
    given = np.asarray(row.samples, float).ravel()
    samples = given[np.isfinite(given)]
    ours = low = high = None
    if len(samples) > 1:
        interval = mean_interval(samples)
        ours, low, high = interval["mean"], interval["low"], interval["high"]
    elif len(samples):
        ours = samples[0]
    lacking = len(given) - len(samples)
    notes = [row.note, f"no value in {lacking} of {len(given)}" if lacking else ""]
    return Comparison(
        experiment=experiment,
        figure=row.figure,
        published=row.published,
        ours=ours,
        low=low,
        high=high,
        samples=len(samples),
        note="; ".join(filter(None, notes)),
        panel=row.panel,
        series=row.series,
        x=row.x,
    )


def store(finding: Finding, folder: Path) -> None:
    write_json(folder / f"{finding.name}.json", finding.model_dump())


def stored(folder: Path, quick: bool) -> dict[str, Finding]:
    """What this version has finished in a folder at this size. A damaged file is left out."""
    findings = {}
    for path in sorted(folder.glob("*.json")):
        try:
            finding = validate(Finding, read_json(path), path)
        except InputError:
            continue
        if (finding.name, finding.version, finding.quick) == (path.stem, __version__, quick):
            findings[finding.name] = finding
    return findings


def summary(findings: Sequence[Finding]) -> dict[str, Any]:
    """What `reproduce --json` prints."""
    facts = {"name", "title", "quick", "seconds"}
    return {
        "format": 1,
        "kind": "reproduce",
        "version": __version__,
        "experiments": [finding.model_dump(include=facts) for finding in findings],
        "rows": [row.model_dump() for finding in findings for row in finding.rows],
    }
