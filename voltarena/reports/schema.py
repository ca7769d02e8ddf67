"""Checks a stored result against its type in `voltarena.results`, and its parts for agreement."""

from collections.abc import Collection, Iterable, Sized
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, RootModel, model_validator

from voltarena.results import (
    BenchmarkResult,
    EvaluationResult,
    SitingResult,
    SweepResult,
    TrainingResult,
    TuningResult,
)
from voltarena.studies.reproduce.runner import Finding

STRICT = ConfigDict(strict=True)


def _one_each(field: str, seeds: Sized, lists: Iterable[Sized]) -> None:
    if any(len(values) != len(seeds) for values in lists):
        raise ValueError(f"{field}: there are {len(seeds)}, but not as many values in every list")


def _among(field: str, name: str, names: Collection[str]) -> None:
    if name not in names:
        raise ValueError(f"{field}: {name!r} is not one of {', '.join(names)}")


class Evaluation(RootModel[EvaluationResult]):
    model_config = STRICT

    @model_validator(mode="after")
    def _check(self) -> Self:
        returns = [policy["returns"] for policy in self.root["policies"].values()]
        _one_each("seeds", self.root["seeds"], [self.root["reference"]["returns"], *returns])
        return self


class Training(RootModel[TrainingResult]):
    model_config = STRICT


class Tuning(RootModel[TuningResult]):
    model_config = STRICT

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules = self.root["rules"]
        _among("best", self.root["best"], rules)
        _one_each("seeds", self.root["seeds"], [rule["returns"] for rule in rules.values()])
        return self


class Benchmark(RootModel[BenchmarkResult]):
    model_config = STRICT

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, entry in self.root["scenarios"].items():
            lists: list[Sized] = [entry["hashes"], entry["reference"]["returns"]]
            for policy in entry["policies"].values():
                lists += [policy["returns"], policy["scores"]]
            _one_each(f"scenarios.{name}.seeds", entry["seeds"], lists)
            for label in ("rule", "reference") if "track" in entry else ():
                _among(f"scenarios.{name}.policies", label, entry["policies"])
        self._check_tracks()
        return self

    def _check_tracks(self) -> None:
        scenarios = self.root["scenarios"]
        for track, pooled in self.root.get("tracks", {}).items():
            names = [name for name, entry in scenarios.items() if entry.get("track") == track]
            if not (names and pooled):
                raise ValueError(f"tracks.{track}: it has no scenarios or no scores")
            for label, score in pooled.items():
                _among(f"tracks.{track}.{label}.worst", score.get("worst", names[0]), names)
                for name in names:
                    _among(f"scenarios.{name}.policies", label, scenarios[name]["policies"])
        for label, score in {} if self.root.get("tracks") else self.root["pooled"].items():
            if "worst" in score:
                raise ValueError(f"tracks: missing, though pooled.{label} names a scenario")


class Sweep(RootModel[SweepResult]):
    model_config = STRICT

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, run in enumerate(self.root["runs"]):
            _one_each(f"runs.{index}.seeds", run["seeds"], [run["returns"]])
        return self


class Siting(RootModel[SitingResult]):
    model_config = STRICT

    @model_validator(mode="after")
    def _check(self) -> Self:
        result, methods = self.root, self.root["methods"]
        _among("winner", result["winner"], methods)
        _among("methods", "surrogate", methods)
        for name, method in methods.items():
            _among("methods", name, ("surrogate", "k-means", "random", "none"))
            _one_each("seeds", result["seeds"]["fresh"], [method["fresh_values"]])
            for metric in (result["metric"], "served_share"):
                _among(f"methods.{name}.fresh", metric, method["fresh"])
            if not method["charger_km"] and (name != "none" or name == result["winner"]):
                raise ValueError(f"methods.{name}.charger_km: the layout is empty")
        return self


class Reproduction(BaseModel):
    model_config = STRICT
    versions: dict[str, str]
    findings: list[Finding] = Field(min_length=1)


SCHEMAS: dict[str, type[BaseModel]] = {
    "evaluate": Evaluation,
    "train": Training,
    "tune": Tuning,
    "benchmark": Benchmark,
    "sweep": Sweep,
    "site": Siting,
    "reproduce": Reproduction,
}
