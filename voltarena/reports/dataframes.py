"""Results as data frames, and data frames as CSV that a spreadsheet will not execute."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from voltarena.data.clean import inert
from voltarena.errors import InputError
from voltarena.evaluation.suites import CORE
from voltarena.reports.text_table import Json
from voltarena.results import (
    BenchmarkResult,
    EvaluationResult,
    SitingResult,
    SweepResult,
    TrainingResult,
    TuningResult,
)

Rows = Iterator[dict[str, Any]]
SWEEP_COLUMNS = ("scenario", "algo", "seed", "steps", "training_seconds")


def frame_of(result: Json, episodes: bool = False) -> pd.DataFrame:
    """A row for each policy, run or method; with `episodes`, for each episode of each."""
    kind = result["kind"]
    rows = (EPISODE_ROWS if episodes else SUMMARY_ROWS).get(kind)
    if rows is None:
        raise InputError(f"episodes: a `{kind}` result keeps no single episodes")
    return pd.DataFrame(rows(result))


def as_csv(frame: pd.DataFrame) -> str:
    """Text that would be read as a formula gets an apostrophe before it. Numbers stay numbers."""
    # With both characters as the line's end, a name that holds either is quoted.
    return frame.map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")


def _inert(cell: Any) -> Any:
    return inert(cell) if isinstance(cell, str) else cell


def _interval(name: str, interval: Json) -> dict[str, Any]:
    return {
        name: interval["mean"],
        f"{name}_low": interval["low"],
        f"{name}_high": interval["high"],
    }


def _columns(entry: Json) -> dict[str, Any]:
    """What is known of one policy. Dotted names keep a world's own from clashing with ours."""
    row: dict[str, Any] = {}
    for name in ("return", "gap", "score"):
        row |= _interval(name, entry[name]) if name in entry else {}
    if "decision_seconds" in entry:
        row["decision_seconds"] = entry["decision_seconds"]
    for group in ("accounts", "metrics", "tail"):
        row |= {f"{group}.{name}": value for name, value in entry.get(group, {}).items()}
    for name, interval in entry.get("deviations", {}).items():
        row |= _interval(f"deviations.{name}", interval)
    return row | {name: entry[name] for name in ("information", "hinted") if name in entry}


def _evaluation(result: EvaluationResult) -> Rows:
    for label, entry in result["policies"].items():
        yield {"policy": label, "sees": entry["sees"], **_columns(entry)}


def _evaluation_episodes(result: EvaluationResult) -> Rows:
    for label, entry in result["policies"].items():
        for row in zip(
            result["seeds"], entry["returns"], result["reference"]["returns"], strict=True
        ):
            yield {"policy": label} | dict(zip(("seed", "return", "reference"), row, strict=True))


def _training(result: TrainingResult) -> Rows:
    for label, score in {"best agent": result["best"], **result["baselines"]}.items():
        yield {"policy": label, **_interval(result["recipe"]["score"], score)}


def _tuning(result: TuningResult) -> Rows:
    for label, rule in result["rules"].items():
        row = {"policy": label, **_columns(rule), **_interval("gain", rule["gain"])}
        yield row | {f"values.{name}": value for name, value in rule["values"].items()}


def _tuning_episodes(result: TuningResult) -> Rows:
    for label, rule in result["rules"].items():
        for seed, earned in zip(result["seeds"], rule["returns"], strict=True):
            yield {"policy": label, "seed": seed, "return": earned}


def _benchmark(result: BenchmarkResult) -> Rows:
    for name, scenario in result["scenarios"].items():
        for label, entry in scenario["policies"].items():
            row = {"scenario": name, "policy": label, "sees": entry["sees"], **_columns(entry)}
            yield row | {"track": scenario.get("track", CORE)}


def _benchmark_episodes(result: BenchmarkResult) -> Rows:
    for name, scenario in result["scenarios"].items():
        for label, entry in scenario["policies"].items():
            columns = {
                "seed": scenario["seeds"],
                "hash": scenario["hashes"],
                "return": entry["returns"],
                "reference": scenario["reference"]["returns"],
                "score": entry["scores"],
            }
            for row in zip(*columns.values(), strict=True):
                yield {"scenario": name, "policy": label} | dict(zip(columns, row, strict=True))


def _sweep(result: SweepResult) -> Rows:
    for run in result["runs"]:
        facts = {name: value for name, value in run.items() if name in SWEEP_COLUMNS}
        yield {"run": run["folder"], **facts, **_columns(run)}


def _sweep_episodes(result: SweepResult) -> Rows:
    for run in result["runs"]:
        for seed, earned in zip(run["seeds"], run["returns"], strict=True):
            yield {"run": run["folder"], "seed": seed, "return": earned}


def _siting(result: SitingResult) -> Rows:
    for name, method in result["methods"].items():
        row = {"method": name, "layouts_tried": len(method["values"])}
        for metric, interval in method["fresh"].items():
            row |= _interval(metric, interval)
        yield row | _interval("winner_saves", method["winner_saves"])


def _siting_episodes(result: SitingResult) -> Rows:
    for name, method in result["methods"].items():
        for seed, value in zip(result["seeds"]["fresh"], method["fresh_values"], strict=True):
            yield {"method": name, "seed": seed, result["metric"]: value}


def _reproduction(result: Json) -> Rows:
    for finding in result["findings"]:
        yield from finding["rows"]


SUMMARY_ROWS: dict[str, Callable[[Any], Rows]] = {
    "evaluate": _evaluation,
    "train": _training,
    "tune": _tuning,
    "benchmark": _benchmark,
    "sweep": _sweep,
    "site": _siting,
    "reproduce": _reproduction,
}
EPISODE_ROWS: dict[str, Callable[[Any], Rows]] = {
    "evaluate": _evaluation_episodes,
    "tune": _tuning_episodes,
    "benchmark": _benchmark_episodes,
    "sweep": _sweep_episodes,
    "site": _siting_episodes,
}
