"""Pok, Yeo and Woo, *Multi-agent game-theoretic modelling of electric vehicle charging behavior
and pricing optimization in dynamic ecosystems*. Its text gives one result, the office share.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from voltarena.envs.commuter.metrics import waits_at
from voltarena.envs.commuter.state import NO_REQUEST
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.episodes import play
from voltarena.envs.loading import load_scenario
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.policies import make_policy
from voltarena.studies.reproduce.experiment import Experiment, Row

MONTHS, QUICK_MONTHS, QUICK_DAYS = 100, 2, 4
#: The stations that the paper has.
STATIONS = ("office", "home1", "home2", "home3")
QUEUE_LENGTHS = (1, 2, 3, 4, 6, 8)
WAIT_HOURS = (1, 2, 3, 4, 6, 8, 12)
PRICE_STEPS = (0.01, 0.025, 0.05, 0.1, 0.2)


def _played(prices: str, quick: bool, changes: dict[str, Any] | None = None) -> Commuter:
    """Test months of `utility` drivers under a pricing rule."""
    scenario = load_scenario("commuter-paper", changes, **({"days": QUICK_DAYS} if quick else {}))
    seeds = seeds_of("test", QUICK_MONTHS if quick else MONTHS)
    world = play(scenario, make_policy(f"utility+{prices}", scenario), seeds).world
    assert isinstance(world, Commuter)
    return world


def _office_share(quick: bool) -> Iterator[Row]:
    panel = "office decisions to charge (%)"
    for prices, published in (("occupancy", 65), ("flat", None)):
        share = 100 * _played(prices, quick).metrics()["office_charge_share"]
        yield Row(f"{prices}: {panel}", published, share, panel, note="fitted" * bool(published))


def _queues(quick: bool) -> Iterator[Row]:
    world = _played("occupancy", quick)
    for name in STATIONS:
        queued = world.arrays.history["queued"][..., world.network.station_names.index(name)]
        for panel, samples in (
            ("mean queue (cars)", queued.mean(axis=0)),
            ("longest queue (cars)", queued.max(axis=0)),
        ):
            yield Row(f"{name}: {panel}", None, samples, panel)
        for cars in QUEUE_LENGTHS:
            figure = f"{name}: hours with a queue of {cars} or more (%)"
            panel = "hours with at least this queue (%)"
            yield Row(figure, None, 100 * (queued >= cars).mean(axis=0), panel, cars, name)


def _waits(quick: bool) -> Iterator[Row]:
    world = _played("occupancy", quick)
    for name in STATIONS:
        station = world.network.station_names.index(name)
        months = [waits_at(stays, world.network, station) for stays in world.arrays.stays]
        queued, to_full = zip(*months, strict=True)
        for panel, minutes in (("in the queue (min)", queued), ("request to full (min)", to_full)):
            yield Row(f"{name}: {panel}", None, [_mean(month) for month in minutes], panel)
        for hours in WAIT_HOURS:
            shares = [100 * _mean(month <= 60 * hours) for month in to_full]
            panel = "full charges done within this time (%)"
            yield Row(f"{name}: full within {hours} h (%)", None, shares, panel, hours, name)


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else np.nan


def _congestion(world: Commuter) -> dict[str, np.ndarray]:
    """Each month's figures, by label."""
    metrics, state, scenario = world.metrics(), world.arrays, world.scenario
    is_peak = np.isin(np.arange(world.horizon) % 24, scenario.tariff.peak_hours)
    figures = {
        "cars queued": metrics["mean_queue"],
        "cars queued in peak hours": state.history["queued"][is_peak].sum(axis=2).mean(axis=0),
        **{f"cars queued at {name}": metrics[f"mean_queue_{name}"] for name in STATIONS},
        "wait in the queue (min)": metrics["queue_wait_min"],
        "request to full (min)": metrics["request_to_full_min"],
        "utilisation (%)": 100 * metrics["utilisation"],
        "spread of utilisation between stations (points)": np.ptp(
            [100 * metrics[f"utilisation_{name}"] for name in STATIONS], axis=0
        ),
        "cost per driver (EUR)": metrics["driver_cost"],
        "welfare (EUR)": world.returns(),
    }
    asked = state.stays["outcome"] != NO_REQUEST
    off_peak = asked & ~is_peak[state.stays["requested_at"]]
    for number, kind in enumerate(scenario.drivers.kinds):
        of_kind = state.cars["kind"] == number
        counts = [(requests.sum(axis=2) * of_kind).sum(axis=1) for requests in (off_peak, asked)]
        label = f"off-peak requests of {kind.name.replace('_', '-')} drivers (%)"
        figures[label] = 100 * counts[0] / counts[1]
    return figures


def _pricing(quick: bool) -> Iterator[Row]:
    """Differences are paired: every rule plays the same episodes."""
    flat, dynamic = (_congestion(_played(prices, quick)) for prices in ("flat", "occupancy"))
    for panel in flat:
        yield Row(f"flat: {panel}", None, flat[panel], panel)
        yield Row(f"occupancy: {panel}", None, dynamic[panel], panel)
        yield Row(f"change: {panel}", None, dynamic[panel] - flat[panel], panel)


def _price_steps(quick: bool) -> Iterator[Row]:
    flat = _congestion(_played("flat", quick))
    for prices in ("occupancy", "time-of-use"):
        for step in PRICE_STEPS:
            found = _congestion(_played(prices, quick, {"tariff.step_per_kwh": step}))
            for label in ("cars queued", "welfare (EUR)"):
                panel, change = f"change from flat in {label}", found[label] - flat[label]
                yield Row(f"{prices}, step {step}: {panel}", None, change, panel, step, prices)


EXPERIMENTS = (
    Experiment("pok-office-share", "Pok et al., Figure 1: charging at the office", _office_share),
    Experiment("pok-queues", "Pok et al., Figure 2: queues by station", _queues, "cars"),
    Experiment("pok-waits", "Pok et al., Figure 3: waits by station", _waits, "hours"),
    Experiment("pok-pricing", "Pok et al.: whether dynamic pricing shortens queues", _pricing),
    Experiment(
        "pok-price-steps",
        "Pok et al.: dynamic pricing as its step grows",
        _price_steps,
        "price step (EUR per kWh)",
    ),
)
