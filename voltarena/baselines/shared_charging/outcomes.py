"""Metrics and a figure that compare an episode's costs with its exact Pareto frontier."""

from typing import TYPE_CHECKING, Any

import numpy as np

from voltarena.baselines.frontier import nash_agreement
from voltarena.baselines.shared_charging.problem_data import ProblemData
from voltarena.baselines.shared_charging.solver import BargainingSet, cached_bargaining_set
from voltarena.envs.episodes import Episodes
from voltarena.envs.scene import PALETTE
from voltarena.envs.shared_charging.parts.sessions import to_cents

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METRICS = ("saving_0", "saving_1", "both_gain", "frontier_distance", "nash_distance")


def frontier_metrics(episodes: Episodes, time_limit: float | None) -> dict[str, np.ndarray]:
    """Amounts of money, and two flags. With no agreement, distances are to stand-alone costs."""
    rows: list[list[Any]] = []
    complete = []
    for index in range(episodes.world.num_worlds):
        found, paid = _outcome(episodes, index, time_limit)
        complete.append(found.frontier.complete)
        if found.alone is None:
            rows.append([np.nan] * len(METRICS))
            continue
        agreement = nash_agreement(found.frontier.points, found.alone)
        saving = (found.alone - paid) / 100
        rows.append([
            *saving,
            saving.min() >= 0 and saving.max() > 0,
            np.linalg.norm((found.frontier.costs or [found.alone]) - paid, axis=1).min() / 100,
            np.linalg.norm((agreement.costs if agreement else found.alone) - paid) / 100,
        ])  # fmt: skip
    metrics = dict(zip(METRICS, np.array(rows, float).T, strict=True))
    return metrics | {"frontier_complete": np.array(complete, float)}


def frontier_figures(
    episodes: Episodes, index: int, time_limit: float | None
) -> "dict[str, Figure]":
    found, paid = _outcome(episodes, index, time_limit)
    return {"frontier": frontier_figure(found, episodes.world.currency, paid)}


def _outcome(
    episodes: Episodes, index: int, time_limit: float | None
) -> tuple[BargainingSet, np.ndarray]:
    world = episodes.world
    problem = ProblemData.of(episodes.instances[index], world.scenario.sharing)
    paid = to_cents(-world.roles["company"].earnings()[index])
    return cached_bargaining_set(problem, time_limit), paid


def frontier_figure(found: BargainingSet, currency: str, paid_cents: np.ndarray) -> "Figure":
    """The frontier, the stand-alone and agreement points, and what the companies really paid."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 5.4), layout="constrained")
    axes = figure.subplots()

    def mark(cents: Any, label: str, size: float, **style: Any) -> None:
        x, y = np.reshape(cents, (-1, 2)).T / 100
        axes.scatter(x, y, size, label=label, zorder=3, **style)

    title = "What each company pays"
    if not found.frontier.complete:
        title += " (the time limit left the frontier incomplete)"
    elif not found.frontier.points:
        title += " (no agreement is possible)"
    if found.alone:
        mark(found.alone, "each alone", 70, color=PALETTE[7], marker="s")
        if agreement := nash_agreement(found.frontier.points, found.alone):
            stairs = np.transpose(found.frontier.costs) / 100
            axes.step(*stairs, where="post", color=PALETTE[1], lw=1, alpha=0.6)
            mark(found.frontier.costs, "frontier", 22, color=PALETTE[1])
            mark(agreement.costs, "Nash agreement", 260, color=PALETTE[2], marker="*")
    mark(paid_cents, "this policy", 330, facecolors="none", edgecolors=PALETTE[4], linewidths=2)
    axes.margins(0.1)
    if found.alone:
        x, y = np.divide(found.alone, 100)
        (left, _), (bottom, _) = axes.set_xlim(axes.get_xlim()), axes.set_ylim(axes.get_ylim())
        axes.fill_between(
            [left, x], bottom, y, color=PALETTE[2], alpha=0.1, lw=0, label="both gain"
        )
    axes.set_title(title, loc="left")
    axes.set_xlabel(f"company 0's cost ({currency})", parse_math=False)
    axes.set_ylabel(f"company 1's cost ({currency})", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        loc="outside lower center", ncols=5, frameon=False, columnspacing=1, markerscale=0.7
    )
    return figure
