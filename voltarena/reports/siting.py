"""A siting result as a map and a convergence plot."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from voltarena.envs.scene import PALETTE
from voltarena.reports.formats import percent
from voltarena.reports.style import house_style, plain, save_pngs
from voltarena.reports.tables import SITING_LABELS, siting_title
from voltarena.results import SitingResult

COLOURS = {"surrogate": PALETTE[4], "k-means": PALETTE[1], "random": PALETTE[2]}
#: The map shows this share of the drop-offs, so that a few far-off ones do not shrink it.
SHARE_IN_VIEW = 0.99


@house_style()
def figures(result: SitingResult) -> dict[str, Figure]:
    return {"map": _map(result), "convergence": _convergence(result)}


def save_figures(result: SitingResult, folder: Path) -> None:
    save_pngs(figures(result), folder)


def _map(result: SitingResult) -> Figure:
    figure = Figure(figsize=(7.5, 7.5), layout="constrained")
    axes = figure.subplots()

    def dots(points_km: np.ndarray, **look: Any) -> None:
        axes.scatter(points_km[:, 0], points_km[:, 1], **look)

    places = result["map"]
    dropoffs, sites = np.array(places["dropoff_km"]), np.array(places["site_km"])
    depots = np.array(places["depot_km"])
    dots(dropoffs, s=7, c=PALETTE[6], alpha=0.35, linewidths=0, label="drop-offs")
    dots(sites, s=6, c=PALETTE[0], linewidths=0, label="candidate sites")
    dots(depots, s=36, c="none", marker="s", edgecolors=PALETTE[-1], label="depots")
    winner, methods = result["winner"], result["methods"]
    if "k-means" in methods and winner != "k-means":
        rival = np.array(methods["k-means"]["charger_km"])
        dots(rival, s=60, c=COLOURS["k-means"], marker="x", label="best of k-means")
    chosen, plugs = np.unique(methods[winner]["charger_km"], axis=0, return_counts=True)
    label = f"new chargers ({winner})"
    dots(chosen, s=170, c=COLOURS["surrogate"], edgecolors="white", label=label)
    for (x, y), count in zip(chosen, plugs, strict=True):
        axes.text(x, y, str(count), color="white", size=8, weight="bold", ha="center", va="center")

    usual = np.quantile(dropoffs, [(1 - SHARE_IN_VIEW) / 2, (1 + SHARE_IN_VIEW) / 2], axis=0)
    in_view = np.vstack([usual, chosen, depots])
    middle, half = (in_view.min(0) + in_view.max(0)) / 2, 0.56 * np.ptp(in_view, axis=0).max() + 0.1
    axes.set(xlim=middle[0] + [-half, half], ylim=middle[1] + [-half, half], aspect="equal")
    axes.set(xlabel="km east", ylabel="km north")
    axes.set_title(plain(siting_title(result), 70))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _convergence(result: SitingResult) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    search, fresh = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))
    # The network without new chargers is so much worse that it would flatten the searches.
    methods = {name: method for name, method in result["methods"].items() if method["values"]}
    for index, (name, method) in enumerate(methods.items()):
        colour, values = COLOURS[name], method["values"]
        tried = np.arange(1, len(values) + 1)
        search.scatter(tried, values, 5, colour, alpha=0.25, linewidths=0)
        search.step(tried, np.minimum.accumulate(values), colour, where="post", label=name)
        outcome = method["fresh"][result["metric"]]
        fresh.vlines(index, outcome["low"], outcome["high"], colour, linewidth=2)
        fresh.plot(index, outcome["mean"], "o", color=colour)
    served = [
        f"{name}\n{percent(method['fresh']['served_share']['mean'])} %"
        for name, method in methods.items()
    ]
    settings = result["settings"]
    search.set(xlabel="layouts tried", ylabel=SITING_LABELS[result["metric"]])
    search.set_title(f"Each layout, and the best so far, on {settings['days']} search days")
    search.xaxis.set_major_locator(MaxNLocator(integer=True))
    search.legend(ncols=3, loc="upper right")
    fresh.set_xticks(range(len(served)), served, fontsize=9)
    fresh.set(xlim=(-0.6, len(served) - 0.4), xlabel="method, and requests served")
    fresh.set_title(f"The best, on {settings['fresh_days']} fresh days")
    for axes in (search, fresh):
        axes.grid(axis="y")
    return figure
