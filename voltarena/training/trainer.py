"""The learners of all roles, improved together one round at a time."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import torch

from voltarena.agents.checkpoint import Checkpoint, with_prefix
from voltarena.agents.learned import LearnedPolicy, one_member
from voltarena.agents.networks import load_weights, seeded, weights_of
from voltarena.agents.ranges import Ranges, no_ranges
from voltarena.baselines.generic import Team
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import draw_training_seeds
from voltarena.errors import InputError
from voltarena.evaluation.jobs import Workers
from voltarena.evaluation.policies import make_policy
from voltarena.training.evolution import Batch, Population, direction, play_batch, sigmas_of
from voltarena.training.imitate import (
    Demonstrations,
    clone_behaviour,
    collect_demonstrations,
    joined,
    sample_of,
    typical_decisions,
)
from voltarena.training.layouts import check_fits_stages, ignored_features, layouts_of
from voltarena.training.ppo import Learner
from voltarena.training.recipe import Recipe, falling
from voltarena.training.rollout import roll_out
from voltarena.training.scenarios import Source
from voltarena.training.values import collect_samples, fit_values, pin_money

#: `es` multiplies its noise and its steps by this for a network that has learned nothing yet.
COLD_START_FACTOR = 4

#: Figures to log, by role and name.
Logged = dict[str, dict[str, float]]


@dataclass
class Counts:
    """A trainer's progress."""

    imitation_rounds: int = 0
    #: Rounds of every other learner, under the name that states store.
    ppo_rounds: int = 0
    #: The rounds of each stage that has begun. Format 1 lacks it, and has two stages at most.
    stage_rounds: list[int] = field(default_factory=list)
    #: The roles whose actors have learned or were loaded; and those of them before this stage.
    started_roles: tuple[str, ...] = ()
    warm_roles: tuple[str, ...] = ()
    ranges: Ranges = field(default_factory=no_ranges)
    simulation_seconds: float = 0.0


@dataclass
class Round:
    """What one round did."""

    steps: int = 0
    #: Processor time spent on workers.
    cpu_seconds: float = 0.0
    #: The mean return of each batch that the agent played.
    returns: list[float] = field(default_factory=list)
    logged: Logged = field(default_factory=dict)


class Trainer:
    """A round depends only on the seed, its number and the weights, so a run resumes exactly."""

    def __init__(
        self, scenarios: list[Scenario], recipe: Recipe, seed: int, init: Checkpoint | None = None
    ) -> None:
        self.recipe, self.stages, self._seed = recipe, recipe.chain(), seed
        self._probe = probe = probe_of(scenarios[0])
        probe.reset([0])
        self.layouts, self.counts = layouts_of(recipe, probe), Counts()
        self._ignored = ignored_features(recipe.ignore, probe)
        self.observations, self.currency = probe.scenario.observations, probe.world.currency
        if init is not None:
            init.check_fits(probe)
            LearnedPolicy.from_checkpoint(init)  # it names damaged weights
            loaded = {name: at for name, at in init.header.roles.items() if name in self.layouts}
            self.layouts |= loaded
            ranges = init.header.training.get("ranges") or no_ranges()
            self.counts = Counts(started_roles=tuple(loaded), ranges=ranges)
        self._source = Source(scenarios, recipe.ranges, self.layouts)
        check_fits_stages(recipe, self.layouts, len(scenarios))
        self.scripted = len(self.layouts) < len(probe.roles)
        self._others_in(probe)
        for stage, _, _ in self.stages:
            if stage.algo == "imitate":
                make_policy(stage.teacher or "rule", probe)
        if recipe.device == "cuda" and not torch.cuda.is_available():
            raise InputError("recipe: device: no CUDA GPU was found")
        central = any(stage.recipe.algo == "mappo" for stage in self.stages)
        self._state_size = probe.world.state().shape[1] if central else 0
        with seeded(seed):
            self.learners = {
                name: Learner(layout, recipe.learning(name), self._state_size, recipe.device)
                for name, layout in self.layouts.items()
            }
        for name in self.counts.started_roles:
            assert init is not None
            load_weights(self.learners[name].actor, init.weights, f"{name}/")
            self.learners[name].actor.ignore(self._ignored)
        self._demonstrations: dict[str, Demonstrations] = {}

    @property
    def stage(self) -> Recipe:
        """The settings of the stage in hand."""
        return self.stages[max(len(self.counts.stage_rounds) - 1, 0)].recipe

    def weights(self) -> dict[str, np.ndarray]:
        each = [weights_of(at.actor, f"{role}/") for role, at in self.learners.items()]
        return {name: array for weights in each for name, array in weights.items()}

    def policy(self, scenario: Scenario | Episodes, deterministic: bool) -> Policy:
        """The networks as they are now, beside whoever plays the other roles."""
        learned, others = self._agent(deterministic), self._others_in(scenario)
        return learned if others is None else Team([others, learned])

    def _agent(self, deterministic: bool) -> LearnedPolicy:
        weights = one_member(self.weights())
        return LearnedPolicy(self.layouts, weights, self.observations, deterministic)

    def _others_in(self, scenario: Scenario | Episodes) -> Policy | None:
        return make_policy(self.recipe.others, scenario) if self.scripted else None

    def learn_round(self, spent: float, workers: Workers) -> Round:
        """Play and learn once, with the share `spent` of the budget used."""
        counts, rounds = self.counts, self.counts.stage_rounds
        # A stage is never skipped, and never returned to when a run is extended.
        stages_left = len(rounds) < len(self.stages)
        if not rounds or (stages_left and spent >= self.stages[len(rounds)].start):
            rounds.append(0)
            self._begin_stage()
        stage, start, end = self.stages[len(rounds) - 1]
        progress = min(max(0, spent - start) / (end - start), 1)
        rng = np.random.default_rng([self._seed, counts.imitation_rounds, counts.ppo_rounds])
        learners = {role: at for role, at in self.learners.items() if role not in stage.frozen}
        for role, learner in learners.items():
            learner.settings = stage.learning(role)
        done = Round()
        if stage.algo == "es":
            self._evolve(learners, rng, progress, done, workers)
        else:
            learn = {"imitate": self._imitate, "td": self._fit}.get(stage.algo, self._reinforce)
            learn(learners, rng, progress, done)
        counts.started_roles = tuple(dict.fromkeys([*counts.started_roles, *done.logged]))
        self._source.record(counts.ranges)
        counts.imitation_rounds += stage.algo == "imitate"
        counts.ppo_rounds += stage.algo != "imitate"
        rounds[-1] += 1
        return done

    def _begin_stage(self) -> None:
        self.counts.warm_roles = self.counts.started_roles
        self._demonstrations.clear()
        for learner in self.learners.values():
            learner.reset_optimizer()
        stage, counts = self.stage, self.counts
        new = [role for role in self.learners if role not in (*counts.started_roles, *stage.frozen)]
        # The other learners calibrate on their first round, if that is typical of the rest.
        if new and (self._source.varies(stage.varied_share) or stage.algo in ("es", "td")):
            rng = np.random.default_rng([self._seed, len(counts.stage_rounds)])
            actors = {role: self.learners[role].actor for role in new}
            for role, seen in typical_decisions(
                self._source, stage.varied_share, actors, rng
            ).items():
                self._calibrate(role, seen.observation, seen.mask)
                if stage.algo == "td":
                    pin_money(actors[role])
            counts.started_roles += tuple(new)

    def _calibrate(self, role: str, observation: np.ndarray, mask: np.ndarray) -> None:
        learner = self.learners[role]
        learner.actor.calibrate(learner.tensor(observation), learner.tensor(mask))
        learner.actor.ignore(self._ignored)

    def _batch(self, rng: np.random.Generator) -> tuple[Episodes, list[int]]:
        """Episodes of a drawn scenario, and their seeds."""
        return self._source.batch(rng, self.stage.varied_share, self.stage.num_worlds)

    def _steps_of(self, episodes: Episodes) -> int:
        return episodes.world.num_worlds * episodes.unit_steps(self.layouts)

    def _imitate(
        self,
        learners: Mapping[str, Learner],
        rng: np.random.Generator,
        progress: float,
        done: Round,
    ) -> None:
        (episodes, seeds), rounds = self._batch(rng), self.counts.stage_rounds[-1]
        teacher = make_policy(self.stage.teacher or "rule", episodes)
        online = teacher.sees == "online"
        max_rounds = np.inf if online else -(-self.stage.teacher_episodes // len(seeds))
        if rounds < max_rounds:
            # A hindsight plan says nothing about states off its own path, so the teacher acts.
            student = self._student(episodes) if online and self._demonstrations else None
            actors = {role: at.actor for role, at in learners.items() if role in episodes.roles}
            new = collect_demonstrations(episodes, seeds, actors, teacher, student)
            done.returns.append(float(episodes.world.returns().mean()))
            for role, demonstrations in new.items():
                if role not in self.counts.started_roles:
                    self._calibrate(role, demonstrations.observation, demonstrations.mask)
                if (share := learners[role].settings.sample_share) < 1:
                    demonstrations = sample_of(demonstrations, share, rng)
                held = [self._demonstrations[role]] if role in self._demonstrations else []
                self._demonstrations[role] = joined([*held, demonstrations])
        done.steps, rounds_held = self._steps_of(episodes), int(min(rounds + 1, max_rounds))
        for role, demonstrations in self._demonstrations.items():
            done.logged[role] = clone_behaviour(
                learners[role], demonstrations, rounds_held, rng, progress
            )

    def _student(self, episodes: Episodes) -> Policy:
        """The roles that have learned so far. The teacher stands in for those that are yet to."""
        started = {
            role: at for role, at in self.layouts.items() if role in self.counts.started_roles
        }
        student = LearnedPolicy(started, one_member(self.weights()), self.observations, False)
        others = self._others_in(episodes)
        return student if others is None else Team([others, student])

    def _reinforce(
        self,
        learners: Mapping[str, Learner],
        rng: np.random.Generator,
        progress: float,
        done: Round,
    ) -> None:
        (episodes, seeds), rounds = self._batch(rng), self.counts.stage_rounds[-1]
        learners = {role: at for role, at in learners.items() if role in episodes.roles}
        actors = {role: learner.actor for role, learner in learners.items()}
        rewards = {role: learner.settings.reward for role, learner in learners.items()}
        others = self.policy(episodes, True) if self.stage.frozen else self._others_in(episodes)
        rollout = roll_out(episodes, seeds, actors, rewards, others, rng, self._state_size > 0)
        for role, learner in learners.items():
            experience = rollout.roles[role]
            if role not in self.counts.started_roles:
                self._calibrate(role, experience.decisions.observation, experience.decisions.mask)
            waiting = role in self.counts.warm_roles and rounds < self.stage.critic_warmup
            done.logged[role] = learner.improve(
                experience,
                rollout.states,
                rng,
                progress=progress,
                first=not rounds,
                critic_only=waiting,
            )
        done.steps = self._steps_of(episodes)
        done.returns.append(float(episodes.world.returns().mean()))
        self.counts.simulation_seconds += rollout.simulation_seconds

    def _fit(
        self,
        learners: Mapping[str, Learner],
        rng: np.random.Generator,
        progress: float,
        done: Round,
    ) -> None:
        settings, agent = {role: at.settings for role, at in learners.items()}, self._agent(True)
        batches = []
        for _ in range(self.stage.batches):
            episodes, seeds = self._batch(rng)
            episodes.reset(seeds)
            others = self._others_in(episodes)
            batches.append(collect_samples(episodes, agent, others, settings, rng, progress))
            done.steps += self._steps_of(episodes)
            done.returns.append(float(episodes.world.returns().mean()))
        for role, learner in learners.items():
            parts = [batch[role] for batch in batches if role in batch]
            done.logged[role] = fit_values(learner, parts, rng, progress)

    def _evolve(
        self,
        learners: Mapping[str, Learner],
        rng: np.random.Generator,
        progress: float,
        done: Round,
        workers: Workers,
    ) -> None:
        stage, weights = self.stage, self.weights()
        sigmas: dict[str, float] = {}
        for role, learner in learners.items():
            factor = 1 if role in self.counts.warm_roles else COLD_START_FACTOR
            sigmas |= sigmas_of(weights, role, factor * learner.settings.sigma)
        others = self._others_in(self._probe)
        population = Population(
            self.layouts, weights, sigmas, stage.deterministic, others, stage.score
        )
        each, batches = max(stage.num_worlds // (2 * stage.pairs), 1), []
        for _ in range(stage.batches):
            seeds = np.reshape(draw_training_seeds(rng, each * stage.pairs), (each, -1))
            scenario = self._source.draw(rng, stage.varied_share)
            batches.append(Batch(scenario, seeds, int(rng.integers(2**63))))
        outcomes = workers.map(play_batch, [(population, batch) for batch in batches])
        for name, step in direction(population, batches, outcomes).items():
            size = learners[name.partition("/")[0]].settings.step_size
            weights[name] += falling(size, progress) * step
        for role, learner in learners.items():
            load_weights(learner.actor, weights, f"{role}/")
            done.logged[role] = {}
        done.steps = sum(2 * each * stage.pairs * outcome.steps_each for outcome in outcomes)
        done.cpu_seconds = sum(at.cpu_seconds for at in outcomes if at.process != os.getpid())
        if stage.score == "return":
            done.returns = [float(outcome.scores.mean()) for outcome in outcomes]

    def arrays(self) -> dict[str, np.ndarray]:
        """With `counts`, everything that resuming needs. The keys are a stored format."""
        found: dict[str, np.ndarray] = {}
        for role, learner in self.learners.items():
            found |= learner.arrays(f"{role}/")
        for role, demonstrations in self._demonstrations.items():
            found |= {
                f"{role}/lessons/{name}": rows for name, rows in demonstrations._asdict().items()
            }
        return found

    def restore(self, arrays: Mapping[str, np.ndarray], counts: Counts) -> None:
        if not counts.stage_rounds:
            counts.stage_rounds = [n for n in (counts.imitation_rounds, counts.ppo_rounds) if n]
            counts.started_roles = tuple(self.learners)
        self.counts = counts
        for role, learner in self.learners.items():
            learner.restore(arrays, f"{role}/")
            if held := with_prefix(arrays, f"{role}/lessons/"):
                count = len(held["action"])
                none = np.empty((count, 0), np.int32)
                of_format_1 = {"place": none, "room": none, "step": np.zeros(count, int)}
                self._demonstrations[role] = Demonstrations(**(of_format_1 | held))
