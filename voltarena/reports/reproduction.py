"""Published figures beside ours: as CSV and as a plot."""

import csv
import io
import math
import textwrap
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from voltarena.envs.scene import PALETTE
from voltarena.reports.style import house_style, plain
from voltarena.reports.tables import finding_title
from voltarena.studies.reproduce.runner import Comparison, Finding

#: Inches.
PANEL_WIDTH, SWEEP_HEIGHT, ROW_HEIGHT = 6.4, 3.2, 0.24
#: Values that span this ratio, and crowd at the low end, get a logarithmic axis.
LOG_FROM = 30


def as_csv(findings: Iterable[Finding]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*Comparison.model_fields, "quick"], lineterminator="\n")
    writer.writeheader()
    for finding in findings:
        writer.writerows(row.model_dump() | {"quick": finding.quick} for row in finding.rows)
    return text.getvalue()


@house_style()
def figure_of(finding: Finding) -> Figure:
    """A chart for each panel. Ours are dots with intervals, and the paper's are open diamonds."""
    charts = _grouped(finding.rows, lambda row: (row.panel, row.x is not None))
    across = 1 if len(charts) < 2 else 2 if len(charts) < 7 else 3
    heights = [
        SWEEP_HEIGHT if rows[0].x is not None else 1 + ROW_HEIGHT * len(rows) for rows in charts
    ]
    tiers = [max(heights[first : first + across]) for first in range(0, len(charts), across)] or [1]
    width = max(PANEL_WIDTH * across, 9)
    figure = Figure(figsize=(width, sum(tiers) + 0.9), layout="constrained")
    grid = figure.add_gridspec(len(tiers), across, height_ratios=tiers)
    for index, rows in enumerate(charts):
        axes = figure.add_subplot(grid[divmod(index, across)])
        if rows[0].x is not None:
            _draw_sweep(axes, rows, finding.x_label)
        else:
            _draw_figures(axes, rows)
        axes.set_title(_wrapped(rows[0].panel, 55), fontsize=10)
        axes.grid()
    figure.suptitle(_wrapped(finding_title(finding), int(width * 9)))
    keys = [
        Line2D([], [], color=PALETTE[1], marker="o", label="ours, with its 95 % interval"),
        Line2D([], [], color=PALETTE[-1], marker="D", mfc="none", ls="", label="published"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    return figure


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(plain(text, 3 * width), width)


def _grouped(
    rows: Iterable[Comparison], key: Callable[[Comparison], object]
) -> list[list[Comparison]]:
    groups: dict[object, list[Comparison]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return list(groups.values())


def _columns(rows: Sequence[Comparison]) -> np.ndarray:
    """The published values, ours, and the interval's ends, with NaN for what is missing."""
    return np.array([[row.published, row.ours, row.low, row.high] for row in rows], float).T


def _draw_sweep(axes: Axes, rows: Sequence[Comparison], x_label: str) -> None:
    lines = _grouped(sorted(rows, key=lambda row: row.x or 0), lambda row: row.series)
    for index, line in enumerate(lines):
        colour = PALETTE[(index + 1) % len(PALETTE)]
        x = np.array([row.x for row in line])
        published, ours, low, high = _columns(line)
        axes.plot(x, ours, "o-", color=colour, markersize=4, label=plain(line[0].series, 60))
        axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.plot(x, published, "D:", color=colour, mfc="none", linewidth=0.8)
    axes.set(xscale=_scale(np.array([row.x for row in rows])), yscale=_scale(_columns(rows)[:2]))
    axes.set_xlabel(plain(x_label, 60))
    if any(row.series for row in rows):
        axes.legend(fontsize=8, ncols=math.ceil(len(lines) / 5))


def _draw_figures(axes: Axes, rows: Sequence[Comparison]) -> None:
    # Rows outside any panel share no unit, so each is drawn against its own published value.
    relative = not rows[0].panel and any(row.published for row in rows)
    rows = [row for row in rows if row.published or not relative]
    values = _columns(rows)
    published, ours, low, high = values / values[0] if relative else values
    y = np.arange(len(rows))
    axes.hlines(y, low, high, color=PALETTE[1], linewidth=2)
    axes.plot(ours, y, "o", color=PALETTE[1], markersize=5)
    axes.plot(published, y, "D", color=PALETTE[-1], mfc="none")
    labels = [row.figure.replace(row.panel, "").strip(" ,:") or row.figure for row in rows]
    axes.set_yticks(y, [_wrapped(label, 48) for label in labels], fontsize=8)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="ours / published" if relative else "")
    axes.set_xscale(_scale(values[:2]))
    # An axis that leaves out zero makes any difference look large.
    if axes.get_xscale() == "linear":
        axes.axvline(0, color=PALETTE[0], linewidth=0.8)


def _scale(values: np.ndarray) -> str:
    known = values[np.isfinite(values)]
    wide = len(known) and 0 < LOG_FROM * known.min() <= known.max() > 4 * np.median(known)
    return "log" if wide else "linear"
