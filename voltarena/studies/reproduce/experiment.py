"""What an experiment is, and what it reports."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Row:
    """One figure. Its label names its unit."""

    figure: str
    #: The paper's value, or None where the paper gives only a chart.
    published: float | None
    #: Ours, a value for each day or instance. Their mean and its interval are reported.
    samples: ArrayLike
    #: Rows with one `panel` share a chart.
    panel: str = ""
    #: In a sweep, the swept value; rows of one panel and `series` are joined by a line.
    x: float | None = None
    series: str = ""
    #: What qualifies the figure, such as "fitted" or "time limit hit, gap 3 %".
    note: str = ""


@dataclass(frozen=True)
class Experiment:
    name: str
    #: The paper's authors, and what is rerun.
    title: str
    #: `run(quick)` yields the rows. A quick run is shrunk to take seconds.
    run: Callable[[bool], Iterable[Row]]
    #: What `x` measures in its sweeps.
    x_label: str = ""
