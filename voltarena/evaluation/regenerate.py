"""Builds a suite: plays and solves its baselines on the test instances, and stores that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from voltarena.baselines.catalogue import baselines_of
from voltarena.baselines.hindsight import HindsightPolicy, Plan
from voltarena.baselines.tuned import TUNED, TunedRule, read_tuned_rule, shipped_path
from voltarena.envs.episodes import probe_of
from voltarena.envs.loading import load_scenario
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError, unknown
from voltarena.evaluation.folders import Progress, result_head
from voltarena.evaluation.jobs import Job, Workers, run_resumably
from voltarena.evaluation.policies import make_policy, policy_of_tuned, true_name
from voltarena.evaluation.reference import Lists, Record, game_figures, record_of
from voltarena.evaluation.suites import (
    CORE,
    SUITES,
    Suite,
    SuiteEntry,
    instance_hash,
    instance_hashes,
    read_suite,
    write_plans,
    write_suite,
)
from voltarena.evaluation.tuning import TuningSettings, tune

#: What a new suite holds if no scenario is named.
PAPER_SCENARIOS = (
    "dial-a-ride-paper",
    "carsharing-paper",
    "shared-charging-paper",
    "commuter-paper",
)
USUAL_EPISODES = 20
#: The tracks that store the online optimizer too.
WITH_MPC = (CORE, "grid")
#: A slow policy's episodes are spread over the workers in about this many jobs.
JOBS = 20
#: How a scenario with no shipped `tuned` gets one.
TUNING = TuningSettings()


def regenerate_suite(
    path: Path,
    names: Sequence[str],
    episodes: int | None,
    workers: Workers,
    progress: Progress,
    track: str | None = None,
) -> None:
    """Rebuild a suite's entries, or add some. Those that `names` leaves out stay as they are.

    A new suite is scored as v1 is if it is given a track, and otherwise as v0 is.
    """
    old = _existing(path, needed=bool(names or track))
    scoring = old.scoring if old else "v1" if track else "v0"
    entries = dict(old.scenarios) if old and (names or scoring == "v1") else {}
    is_listed = old is not None and (not names or scoring == "v0" or path in SUITES.values())
    if old and track and is_listed and track not in old.tracks:
        raise unknown(f"track of suite {old.name}", track, old.tracks)
    held = [name for name, entry in entries.items() if track in (None, entry.track)]
    scenarios = {name: load_scenario(name) for name in names or held or PAPER_SCENARIOS}
    for name, scenario in scenarios.items():
        before = entries.get(name) if scoring == "v1" else None
        count = episodes or (len(before.seeds) if before else USUAL_EPISODES)
        partial = {key: len(at.returns) for key, at in before.partial.items()} if before else {}
        builder = _Builder(scenario, seeds_of("test", count), workers, progress, partial)
        if scoring == "v0":
            entries[name] = builder.against_simple_rule()
        else:
            entries[name] = builder.against_tuned(track or (before.track if before else CORE), path)
        versions = result_head("")["versions"]
        write_suite(
            path, Suite(name=path.stem, scoring=scoring, versions=versions, scenarios=entries)
        )


def _existing(path: Path, needed: bool) -> Suite | None:
    """The suite in a file. A damaged one is no obstacle if all of it is to be rebuilt."""
    try:
        return read_suite(path) if path.exists() else None
    except InputError:
        if needed or path == SUITES["v1"]:
            raise
        return None


@dataclass(frozen=True)
class _Builder:
    scenario: Scenario
    seeds: Sequence[int]
    workers: Workers
    progress: Progress
    #: The online baselines that play only the first seeds, and how many.
    partial: Mapping[str, int]

    @cached_property
    def hashes(self) -> tuple[str, ...]:
        return instance_hashes(self.scenario, self.seeds)

    def against_simple_rule(self) -> SuiteEntry:
        rule, reference = (true_name(alias, self.scenario) for alias in ("rule", "reference"))
        # Suite v0 stays as it was released, when only carsharing had an `mpc`.
        names = [rule, reference, *["mpc"] * (self.scenario.world == "carsharing")]
        return SuiteEntry(
            version=self.scenario.version,
            seeds=tuple(self.seeds),
            hashes=self.hashes,
            rule=rule,
            reference=reference,
            policies={
                name: self._record(name, make_policy(name, self.scenario))
                for name in dict.fromkeys(names)
            },
        )

    def against_tuned(self, track: str, path: Path) -> SuiteEntry:
        scenario, baselines = self.scenario, baselines_of(self.scenario.world)
        tuned, reference = self._tuned(), baselines.hindsight
        rule = TUNED if tuned else baselines.rule
        players = {TUNED: policy_of_tuned(tuned, probe_of(scenario))} if tuned else {}
        names = [reference, baselines.rule]
        if track in WITH_MPC:
            names += [true_name("reference", scenario), *{"mpc"} & set(baselines.names)]
        players |= {name: make_policy(name, self.scenario) for name in dict.fromkeys(names)}
        records = {name: self._record(name, policy) for name, policy in players.items()}
        if (
            isinstance(planner := players[reference], HindsightPolicy)
            and not records[reference].bounds
        ):
            commands = (dict(plan.commands) for plan in planner.plans)
            write_plans(path, scenario, dict(zip(self.hashes, commands, strict=True)))
        facts: Lists = {}
        if track == CORE and baselines.game is not None:
            self.progress(1, f"scoring {scenario.name} as a game")
            solved = baselines.game.facts(scenario, self.seeds) if baselines.game.facts else {}
            facts = {name: tuple(values.tolist()) for name, values in solved.items()}
            jobs = [(scenario, players[name], self.seeds, facts) for name in (rule, reference)]
            games = self.workers.map(game_figures, jobs)
            for name, game in zip((rule, reference), games, strict=True):
                records[name] = records[name].model_copy(update={"game": game})
        count = len(self.seeds)
        return SuiteEntry(
            version=scenario.version,
            track=track,
            seeds=tuple(self.seeds),
            hashes=self.hashes,
            rule=rule,
            reference=reference,
            tuned=tuned,
            facts=facts,
            policies={name: at for name, at in records.items() if len(at.returns) == count},
            partial={name: at for name, at in records.items() if len(at.returns) < count},
        )

    def _tuned(self) -> TunedRule | None:
        """The shipped rule if it was tuned on this very scenario, or else one tuned now."""
        scenario = self.scenario
        shipped = shipped_path(scenario.world, scenario.name)
        if shipped and not (tuned := read_tuned_rule(shipped)).caveats(scenario):
            return tuned
        if not baselines_of(scenario.world).tunable:
            return None
        return tune(scenario, (), TUNING, self.workers, None, self.progress)[1]

    def _record(self, name: str, policy: Policy) -> Record:
        scenario, seeds, label = self.scenario, self.seeds, f"{name} on {self.scenario.name}"
        if isinstance(policy, HindsightPolicy):
            policy.stored_plan = None  # the stored plans are what is being rebuilt
            jobs, plans = [(scenario, policy, seed) for seed in seeds], {}
            for done, (index, plan) in enumerate(self.workers.each(_plan_of, jobs), 1):
                plans[self.hashes[index]] = plan
                self.progress(done / len(seeds), f"solving {label}")
            policy.stored_plan = lambda _, instance: plans[instance_hash(scenario, instance)]
            return record_of(scenario, policy, seeds)
        seeds = seeds[: self.partial.get(name)]
        # A rule is timed on a whole batch.
        slow = policy.sees == "hindsight" or name == "mpc"
        size = -(-len(seeds) // (JOBS if slow else 1))
        batches = [seeds[first : first + size] for first in range(0, len(seeds), size)]
        played = [Job(label, (scenario, policy, batch), None) for batch in batches]
        return Record.joined(
            run_resumably(self.workers, record_of, played, Record, None, self.progress)
        )


def _plan_of(scenario: Scenario, policy: HindsightPolicy, seed: int) -> Plan:
    return policy.plan(scenario, probe_of(scenario).world.generate(seed))
