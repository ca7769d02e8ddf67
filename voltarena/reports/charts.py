"""Charts that any world's results can be drawn in."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, MaxNLocator

from voltarena.envs.scene import PALETTE
from voltarena.reports.formats import hundredths, in_words, number, with_minus
from voltarena.reports.style import FAINT, INK, MUTED, house_style, plain
from voltarena.reports.text_table import Json
from voltarena.results import TrainingResult, TuningResult

#: Inches. Two charts stand side by side on a desk, and one fits a phone.
WIDTH, ROW_HEIGHT, MAX_HEIGHT = 6.4, 0.4, 40
#: Each mark's colour and legend. Results from before the marks say `online`.
MARKS = {
    "local": (PALETTE[2], "local"),
    "central": (PALETTE[1], "central"),
    "online": (PALETTE[1], "decides online"),
    "hindsight": (PALETTE[3], "sees the whole episode"),
}
SERIES = (*PALETTE[1:-1], "#7b5ea7", "#8c6d31", "#b5cf6b", PALETTE[0], "#393b79", "#f0e442")
MAX_DOTS = 200
#: The worst row is left off the scale when it is this many times the others' spread away.
OFF_SCALE = 5


@house_style()
def interval_chart(
    title: str,
    x_label: str,
    intervals: Mapping[str, Json],
    *,
    knows: Mapping[str, str] | None = None,
    samples: Mapping[str, Sequence[float]] | None = None,
    marks: Sequence[float] = (),
    form: Callable[[float], str] = number,
) -> Figure:
    """Means and intervals, the best first, with dots at `samples` and lines at `marks`."""
    figure, axes = _rows(title, x_label, list(intervals))
    parts = np.array([[at["mean"], at["low"], at["high"]] for at in intervals.values()], float)
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, MAX_DOTS)
    for row, (label, (mean, low, high)) in enumerate(zip(intervals, parts, strict=True)):
        colour = MARKS[knows[label] if knows else "online"][0]
        _value_beside(axes, row, "undefined" if np.isnan(mean) else form(mean))
        if row == len(parts) - 1 and _worst_is_outlier(parts):
            left = mean < parts[0, 0]
            words, x, side = ("◀ off scale", 0, "left") if left else ("off scale ▶", 1, "right")
            place = axes.get_yaxis_transform()
            axes.text(x, row, words, transform=place, ha=side, va="center", color=colour, size=9)
            continue
        dots = np.array(samples[label][:MAX_DOTS] if samples else [])
        axes.scatter(dots, row + jitter[: len(dots)], 12, colour, alpha=0.3, linewidths=0)
        axes.plot([low, high], [row, row], color=colour, linewidth=3, solid_capstyle="round")
        axes.plot(mean, row, "o", color=colour, markersize=9, markeredgecolor="white")
    for mark in marks:
        axes.axvline(mark, color=MUTED, linewidth=1, linestyle=(0, (4, 3)), zorder=1)
    shown = [MARKS[mark] for mark in MARKS if mark in (knows or {}).values()]
    if len(shown) > 1:
        keys = [Line2D([], [], color=colour, marker="o", ls="") for colour, _ in shown]
        names = [name for _, name in shown]
        figure.legend(keys, names, loc="outside lower center", ncols=3, handletextpad=0)
    return figure


def _worst_is_outlier(parts: np.ndarray) -> bool:
    """Whether the last row, such as a random policy's, would squeeze the others together."""
    if len(parts) < 3 or not np.isfinite(parts).all():
        return False
    distance = np.abs(parts[-1, 0] - parts[:-1, 0]).min()
    return bool(distance > OFF_SCALE * np.ptp(parts[:-1]) > 0)


@house_style()
def accounts_chart(title: str, x_label: str, accounts: Mapping[str, Mapping[str, float]]) -> Figure:
    """A bar for each policy: gains stacked to the right of zero, and losses to the left."""
    figure, axes = _rows(title, x_label, list(accounts))
    names = list(dict.fromkeys(name for amounts in accounts.values() for name in amounts))
    rows = np.arange(len(accounts))
    gains, losses = np.zeros((2, len(rows)))
    keys = {}
    for name, colour in zip(names, cycle(SERIES)):
        amounts = np.array([each.get(name, 0.0) for each in accounts.values()])
        start = np.where(amounts > 0, gains, losses)
        axes.barh(rows, amounts, 0.62, start, color=colour, edgecolor="white", linewidth=0.5)
        gains, losses = gains + amounts.clip(min=0), losses + amounts.clip(max=0)
        if amounts.any():
            keys[name] = Patch(color=colour)
    axes.use_sticky_edges = False
    axes.axvline(0, color=INK, linewidth=0.8)
    totals = gains + losses
    (net,) = axes.plot(totals, rows, "D", color=INK, markersize=6, markeredgecolor="white")
    for row, total in enumerate(totals):
        _value_beside(axes, row, number(total))
    _legend(figure, [*keys.values(), net], [*map(in_words, keys), "total"])
    return figure


@house_style()
def wins_chart(beats: Mapping[str, Json]) -> Figure:
    """The chance that each policy earns more than each other one."""
    chances = np.array(
        [[wins.get(other, {}).get("mean") for other in beats] for wins in beats.values()], float
    )
    figure, axes = _rows("Chance that the row beats the column", "", list(beats))
    axes.imshow(chances, cmap="RdBu", vmin=-0.25, vmax=1.25, aspect="auto")
    for (row, column), chance in np.ndenumerate(chances):
        if not np.isnan(chance):
            colour = "white" if abs(chance - 0.5) > 0.4 else INK
            axes.text(column, row, hundredths(chance), ha="center", va="center", color=colour)
    names = [plain(name, 14) for name in beats]
    axes.set_xticks(range(len(beats)), names, rotation=0 if len(beats) < 6 else 45)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelcolor=INK)
    return figure


@house_style()
def learning_curve(result: TrainingResult) -> Figure:
    """The agent's validation score as it learned, with the baselines as lines."""
    title = f"{result['scenario']}, {result['recipe']['algo']}"
    return curves_chart(title, {"agent": [result]})


@house_style()
def curves_chart(title: str, groups: Mapping[str, Sequence[Json]]) -> Figure:
    """The learning curves of training runs on one scenario, in a colour for each group."""
    figure = Figure(figsize=(WIDTH, 4), layout="constrained")
    axes = figure.subplots()
    keys, colours = [], cycle(SERIES)
    runs = [run for group in groups.values() for run in group]
    for group, colour in zip(groups.values(), colours, strict=False):
        for run in group:
            steps, mean, low, high = (
                [point[key] for point in run["curve"]] for key in ("steps", "mean", "low", "high")
            )
            if len(runs) == 1:
                axes.fill_between(steps, low, high, color=colour, alpha=0.13, linewidth=0)
            (line,) = axes.plot(steps, mean, "o-", color=colour, markersize=3)
            best = run["best"]["steps"], run["best"]["mean"]
            (kept,) = axes.plot(
                *best, "*", color=INK, markersize=12, mec="white", mew=0.5, zorder=3
            )
        keys.append(line)
    baselines = runs[0]["baselines"]
    for score, colour in zip(baselines.values(), colours, strict=False):
        keys.append(axes.axhline(score["mean"], color=colour, linestyle="--", linewidth=1.3))
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.yaxis.set_major_formatter(_tick)
    axes.grid(axis="y")
    score = in_words(runs[0]["recipe"]["score"])
    axes.set(xlabel="training steps", ylabel=f"validation {plain(score)}", title=plain(title, 50))
    _legend(figure, [*keys, kept], [*groups, *baselines, "checkpoint kept"])
    return figure


@house_style()
def tuning_chart(result: TuningResult) -> Figure:
    """How each rule's candidates fared against its untuned self, as the search went on."""
    figure = Figure(figsize=(WIDTH, 4), layout="constrained")
    axes = figure.subplots()
    keys = [
        axes.plot(range(1, len(rule["curve"]) + 1), rule["curve"], ".-", color=colour)[0]
        for rule, colour in zip(result["rules"].values(), cycle(SERIES))
    ]
    axes.axhline(0, color=MUTED, linewidth=1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(_tick)
    axes.grid(axis="y")
    axes.set(
        title="The median candidate's gain on the untuned rule",
        xlabel="generation",
        ylabel=f"{plain(result['currency'])} a training episode",
    )
    _legend(figure, keys, list(result["rules"]))
    return figure


def _rows(title: str, x_label: str, labels: Sequence[str]) -> tuple[Figure, Axes]:
    height = min(1.6 + ROW_HEIGHT * len(labels), MAX_HEIGHT)
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    figure.suptitle(plain(title, 58), x=0.01, ha="left")
    axes = figure.subplots()
    axes.set_yticks(range(len(labels)), [plain(label) for label in labels])
    axes.set(ylim=(len(labels) - 0.45, -0.55), xlabel=plain(x_label, 64))
    axes.tick_params(axis="y", length=0, labelcolor=INK)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(_tick)
    axes.grid(axis="x", color=FAINT)
    return figure, axes


def _value_beside(axes: Axes, row: int, text: str) -> None:
    place = axes.get_yaxis_transform()
    axes.text(1.03, row, with_minus(text), transform=place, va="center", weight="bold")


def _legend(figure: Figure, keys: Sequence[Any], names: Sequence[str]) -> None:
    """Below the plot, which grows to make room."""
    columns = max(2, min(5, 76 // (5 + max(len(plain(name)) for name in names))))
    # matplotlib leaves out a label that starts with an underscore.
    labels = [f" {plain(name)}" for name in names]
    spacing = {"handlelength": 1.4, "handletextpad": 0.2, "columnspacing": 1.2}
    figure.legend(keys, labels, loc="outside lower center", ncols=columns, fontsize=9.5, **spacing)
    lines = -(-len(names) // columns)
    figure.set_figheight(min(figure.get_figheight() + 0.2 * (lines - 1), MAX_HEIGHT))


def _tick(value: float, position: float) -> str:
    return with_minus(f"{round(value, 9):z,.10g}")
