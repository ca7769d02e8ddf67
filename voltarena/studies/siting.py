"""Where to put fast chargers: Ma and Xie's upper level, and a fair test of what it finds."""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Literal, cast

import numpy as np
import yaml
from pydantic import Field

from voltarena.baselines.layouts import Layout, Layouts
from voltarena.baselines.surrogate import Search, sampling_search, surrogate_search
from voltarena.data.readers import read_chargers
from voltarena.data.source import Source
from voltarena.data.validation import Settings
from voltarena.envs.dial_a_ride.parts.network import network_of
from voltarena.envs.dial_a_ride.parts.region import cluster_centres, region_of
from voltarena.envs.dial_a_ride.scenario import DialARideScenario
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError
from voltarena.evaluation.folders import (
    RESULT_NAME,
    Progress,
    claim_folder,
    no_progress,
    result_head,
    write_result,
)
from voltarena.evaluation.jobs import Workers
from voltarena.evaluation.policies import PolicyLike, make_policy, policy_label
from voltarena.evaluation.statistics import gap_interval, mean_interval
from voltarena.networks.places import chargers_on
from voltarena.results import SitingMethod, SitingOptions, SitingResult
from voltarena.storage import write_atomically
from voltarena.studies.siting_days import LowerLevel, play_petrol_days, yearly_co2_t

#: The metric that each objective minimises.
OBJECTIVES: dict[str, Literal["charging_idle_hours", "cost_eur"]] = {
    "idle": "charging_idle_hours",
    "cost": "cost_eur",
}
REPORTED = (*OBJECTIVES.values(), "served_share")
SCENARIO_NAME = "scenario.yaml"
INTERRUPTED_NAME = "best-so-far.yaml"
DROPOFFS_ON_MAP = 2000
DROPOFFS_PER_RESTART = 1000
#: A winner whose served share is this far below another layout's gets a warning.
SERVICE_SLACK = 0.03


class SitingSettings(Settings):
    chargers: int = Field(default=10, ge=1, le=1000, description="Fast chargers to place")
    cap: int = Field(default=3, ge=1, le=1000, description="Most new chargers at one site")
    sites: Path | None = Field(
        default=None, description="A chargers file of candidate sites; null for the public sites"
    )
    objective: Literal["idle", "cost"] = Field(
        default="idle", description="The fleet's charging idle time, or its whole cost"
    )
    layouts: int = Field(default=500, ge=1, le=100_000, description="Most layouts a method tries")
    patience: int = Field(default=250, ge=1, description="Layouts without a gain that end it")
    days: int = Field(default=5, ge=1, le=1000, description="Training days for every layout")
    fresh_days: int = Field(default=50, ge=2, le=10_000, description="Test days for the report")
    days_per_year: int = Field(default=312, ge=1, le=366, description="Days of service in a year")
    compare: bool = Field(default=True, description="Run k-means and random search as well")
    seed: int = Field(default=0, ge=0, description="Seed of the searches; the days stay the same")


def site(
    scenario: Scenario,
    settings: SitingSettings,
    policy: PolicyLike = "ocp-a",
    *,
    workers: int = 1,
    out: Path | None = None,
    progress: Progress = no_progress,
) -> SitingResult:
    """Search on training days, choose the winner on those alone, and report it on test days.

    `out` receives the result and the winner's scenario, or on Ctrl-C the best layout so far.
    """
    with Workers(workers) as pool:
        study = _Study(_electric_fleet(scenario), settings, policy, pool, progress)
        if out is not None:
            _claim(out)
        try:
            result = study.report(study.search())
        except KeyboardInterrupt:
            if out is not None and study.values:
                write_atomically(out / INTERRUPTED_NAME, study.scenario_file())
                progress(1, f"interrupted; the best layout so far is {out / INTERRUPTED_NAME}")
            raise
    if out is not None:
        result["scenario_file"] = str(out / SCENARIO_NAME)
        write_atomically(out / SCENARIO_NAME, study.scenario_file())
        write_result(out, result)
        (out / INTERRUPTED_NAME).unlink(missing_ok=True)
    return result


def _claim(folder: Path) -> None:
    claim_folder(folder, "site")
    if (folder / SCENARIO_NAME).exists() and not (folder / RESULT_NAME).exists():
        raise InputError(f"{folder / SCENARIO_NAME}: would be overwritten; choose another folder")


def _electric_fleet(scenario: Scenario) -> DialARideScenario:
    if not isinstance(scenario, DialARideScenario):
        raise InputError(
            f"{scenario.name}: world: siting needs a dial-a-ride scenario, not {scenario.world}"
        )
    if scenario.fleet.petrol:
        raise InputError(f"{scenario.name}: fleet.petrol: a petrol fleet needs no chargers")
    return scenario


class _Study:
    """One scenario's candidate sites, and every layout that has been played on them."""

    def __init__(
        self,
        scenario: DialARideScenario,
        settings: SitingSettings,
        policy: PolicyLike,
        workers: Workers,
        progress: Progress,
    ) -> None:
        self.started = time.perf_counter()
        self.scenario, self.settings, self.progress = scenario, settings, progress
        self.region = region_of(scenario)
        site_km = self.region.site_km
        if settings.sites is not None:
            power_kw = scenario.fast_chargers.power_kw
            listed = Source(file=str(settings.sites), assumed_power_kw=power_kw)
            sites = chargers_on(self.region.roads, read_chargers(listed))
            site_km = self.region.projection.to_km(sites.site_lat_lon)
        if self.region.roads:
            site_km = self.region.roads.snapped(site_km)
        self.layouts = Layouts(site_km, np.full(len(site_km), settings.cap), settings.chargers)
        make_policy(policy, scenario)  # refuses an unknown one before any worker starts
        self.policy_label = policy_label(policy)
        self.lower = LowerLevel(
            scenario, self.region.projection.to_lat_lon(site_km), policy, workers
        )
        self.metric = OBJECTIVES[settings.objective]
        self.seeds = seeds_of("train", settings.days)
        self.values: dict[Layout, float] = {}
        self.served: dict[Layout, float] = {}

    def search(self) -> dict[str, Search]:
        """The surrogate search, then its rivals with as many layouts as it has used."""
        settings, layouts = self.settings, self.layouts
        rngs = np.random.default_rng(settings.seed).spawn(3)
        found = surrogate_search(
            layouts, self._objective("surrogate"), settings.layouts, settings.patience, rngs[0]
        )
        searches = {"surrogate": found}
        rivals = {
            "k-means": self._k_means_layouts(rngs[1]),
            "random": (layouts.draw(1, rngs[2])[0] for _ in count()),
        }
        for name, draws in rivals.items() if settings.compare else ():
            searches[name] = sampling_search(draws, self._objective(name), len(found.values))
        return searches

    def _k_means_layouts(self, rng: np.random.Generator) -> Iterator[Layout]:
        """Chargers at the centres of all the training drop-offs, and then of samples of them."""
        sample_km = dropoff_km = self.region.demand.typical.dropoff_km
        while True:
            yield self.layouts.nearest_to(cluster_centres(sample_km, self.settings.chargers))
            sample_km = rng.choice(dropoff_km, DROPOFFS_PER_RESTART)

    def _objective(self, method: str) -> Callable[[Sequence[Layout]], list[float]]:
        most = self.settings.layouts * (3 if self.settings.compare else 1)

        def objective(layouts: Sequence[Layout]) -> list[float]:
            new = [layout for layout in layouts if layout not in self.values]
            for layout, days in self.lower.play(new, self.seeds):
                self.values[layout] = float(days[self.metric].mean())
                self.served[layout] = float(days["served_share"].mean())
                self.progress(len(self.values) / most, f"{method} search")
            return [self.values[layout] for layout in layouts]

        return objective

    def report(self, searches: dict[str, Search]) -> SitingResult:
        self.progress(1, "fresh days")
        best = {name: search.best for name, search in searches.items()}
        winner = min(best, key=lambda name: self.values[best[name]])
        if len(self.region.plug_kw):
            best["none"] = ()
        seeds = seeds_of("test", self.settings.fresh_days)
        fresh = dict(self.lower.play(list(dict.fromkeys(best.values())), seeds))
        winning = fresh[best[winner]][self.metric]
        methods: dict[str, SitingMethod] = {
            name: {
                "layout": self.lower.positions(layout),
                "settings": self.lower.scenario_with(layout).model_dump(mode="json"),
                "charger_km": self.layouts.site_km[list(layout)].tolist(),
                "values": list(searches[name].values.values()) if layout else [],
                "stopped_by": searches[name].stopped_by if layout else None,
                "fresh": {key: mean_interval(fresh[layout][key]) for key in REPORTED},
                "fresh_values": fresh[layout][self.metric].tolist(),
                "winner_saves": gap_interval(fresh[layout][self.metric], winning),
            }
            for name, layout in best.items()
        }
        petrol = play_petrol_days(self.scenario, seeds)
        dropoff_km = self.region.demand.typical.dropoff_km
        shown_km = dropoff_km[:: len(dropoff_km) // DROPOFFS_ON_MAP + 1]
        return {
            **result_head("site"),
            "scenario": self.scenario.name,
            "policy": self.policy_label,
            "settings": cast(SitingOptions, self.settings.model_dump(mode="json")),
            "metric": self.metric,
            "seeds": {"search": self.seeds, "fresh": seeds},
            "winner": winner,
            "layout": methods[winner]["layout"],
            "served_share": methods[winner]["fresh"]["served_share"],
            "co2_avoided_t_per_year": mean_interval(
                yearly_co2_t(petrol, self.settings.days_per_year)
            ),
            "petrol": {
                "vehicle_km": mean_interval(petrol["vehicle_km"]),
                "served_share": mean_interval(petrol["served_share"]),
            },
            "methods": methods,
            "warnings": self._warnings(best[winner]),
            "map": {
                "site_km": self.layouts.site_km.round(3).tolist(),
                "depot_km": network_of(self.scenario, self.region).depot_km.round(3).tolist(),
                "dropoff_km": shown_km.round(3).tolist(),
            },
            "seconds": time.perf_counter() - self.started,
        }

    def _warnings(self, winner: Layout) -> list[str]:
        """A fleet that cannot reach its chargers spends no time at them, and serves nobody."""
        served, most = self.served[winner], max(self.served.values())
        if self.settings.objective == "cost" or served >= most - SERVICE_SLACK:
            return []
        return [
            f"Warning: on the search days the winner serves {served:.1%} and another layout "
            f"{most:.1%}. Serving less saves idle time too; `--objective cost` counts the loss."
        ]

    def scenario_file(self) -> str:
        """The scenario with the best layout played so far, as YAML that stands on its own."""
        layout = min(self.values, key=self.values.__getitem__)
        sited = self.lower.scenario_with(layout)
        head = {
            "format": sited.format,
            "world": sited.world,
            "name": f"{self.scenario.name.removesuffix('-sited')}-sited",
            "description": f"{self.scenario.name} with {len(layout)} fast chargers placed for "
            f"least {self.metric} under {self.policy_label}",
        }
        fields = sited.model_dump(mode="json", exclude_defaults=True, exclude=set(head))
        fields["fast_chargers"]["layout"] = self.lower.positions(layout)
        return yaml.safe_dump(
            head | fields, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
        )
