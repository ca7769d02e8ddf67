"""The learners of all roles, improved together one round at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import torch

from voltarena.agents.checkpoint import Checkpoint, Layout
from voltarena.agents.learned import LearnedPolicy, weights_of, with_prefix
from voltarena.agents.networks import seeded
from voltarena.baselines.generic import Team
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import draw_training_seeds
from voltarena.errors import InputError, unknown
from voltarena.evaluation.policies import make_policy
from voltarena.training.imitate import (
    Demonstrations,
    clone_behaviour,
    collect_demonstrations,
    joined,
)
from voltarena.training.ppo import Learner
from voltarena.training.recipe import Recipe
from voltarena.training.rollout import roll_out

MAX_VALUES_PER_ROUND = 200_000_000


@dataclass
class Counts:
    """A trainer's progress."""

    imitation_rounds: int = 0
    ppo_rounds: int = 0
    #: The roles whose actors were cloned or loaded before PPO began.
    warm_roles: tuple[str, ...] = ()
    simulation_seconds: float = 0.0


class Trainer:
    """A round depends only on the seed, its number and the weights, so a run resumes exactly."""

    def __init__(
        self, scenario: Scenario, recipe: Recipe, seed: int, init: Checkpoint | None = None
    ) -> None:
        self.recipe, self._seed = recipe, seed
        probe = probe_of(scenario)
        for name in set(recipe.roles) - probe.roles.keys():
            raise unknown("role", name, probe.roles)
        roles = {name: probe.roles[name] for name in recipe.roles or probe.roles}
        features = [
            name for role in roles.values() for name in (*role.features, *role.action_features)
        ]
        for name in set(recipe.ignore).difference(features):
            raise unknown("feature", name, features)
        horizon, self.currency = probe.world.horizon, probe.world.currency
        values = horizon * sum(role.num_units * role.observation_size for role in roles.values())
        # A scenario far larger than the recipe's gets fewer episodes a round.
        num_worlds = max(1, min(recipe.num_worlds, MAX_VALUES_PER_ROUND // values))
        self._episodes = Episodes(scenario, num_worlds)
        self.steps_per_round = num_worlds * horizon * sum(r.num_units for r in roles.values())

        scripted = len(roles) < len(probe.roles)
        self._others = make_policy(recipe.others, probe) if scripted else None
        self._teacher: Policy | None = None
        if recipe.algo == "imitate" or recipe.teacher:
            self._teacher = make_policy(recipe.teacher or "rule", probe)
        self._demonstrations: dict[str, Demonstrations] = {}

        initial_actors = {}
        if init is not None:
            init.check_fits(probe)
            initial_actors = LearnedPolicy.from_checkpoint(init).actors
        if recipe.device == "cuda" and not torch.cuda.is_available():
            raise InputError("recipe: device: no CUDA GPU was found")
        probe.reset([0])
        state_size = probe.world.state().shape[1] if recipe.algo == "mappo" else 0
        self.learners = {}
        with seeded(seed):
            for name, role in roles.items():
                settings = recipe.learning(name)
                layout = Layout.of(role, settings.hidden, settings.scorer)
                layout = initial_actors[name].layout if name in initial_actors else layout
                self.learners[name] = Learner(layout, settings, state_size, recipe.device)
                if name in initial_actors:
                    self.learners[name].actor.load_state_dict(initial_actors[name].state_dict())
                    self.learners[name].actor.ignore(recipe.ignore)
        self.actors = {name: learner.actor for name, learner in self.learners.items()}
        self.counts = Counts(warm_roles=tuple(name for name in roles if name in initial_actors))

    @property
    def scripted(self) -> bool:
        return self._others is not None

    def policy(self, deterministic: bool) -> Policy:
        """The networks as they are now, beside whoever plays the other roles."""
        learned = LearnedPolicy(self.actors, deterministic)
        return learned if self._others is None else Team([self._others, learned])

    def weights(self) -> dict[str, np.ndarray]:
        each = [weights_of(actor, f"{role}/") for role, actor in self.actors.items()]
        return {name: array for weights in each for name, array in weights.items()}

    def imitation_share(self) -> float:
        if self._teacher is None:
            return 0.0
        return 1.0 if self.recipe.algo == "imitate" else self.recipe.imitation_share

    def learn_round(self, progress: float) -> dict[str, float]:
        """Play and learn once, with `progress` of the budget spent. Returns figures to log."""
        counts, share = self.counts, self.imitation_share()
        rng = np.random.default_rng([self._seed, counts.imitation_rounds, counts.ppo_rounds])
        seeds = draw_training_seeds(rng, self._episodes.world.num_worlds)
        if self._teacher and (share == 1 or (progress < share and not counts.ppo_rounds)):
            by_role = self._imitate(self._teacher, seeds, rng, progress / share)
        else:
            by_role = self._reinforce(seeds, rng, max(0, progress - share) / (1 - share))
        figures = {}
        if self._episodes.seeds == seeds:
            figures["train/return"] = float(self._episodes.world.returns().mean())
        for role, logged in by_role.items():
            figures |= {f"{role}/{name}": value for name, value in logged.items()}
        return figures

    def _imitate(
        self, teacher: Policy, seeds: list[int], rng: np.random.Generator, progress: float
    ) -> dict[str, dict[str, float]]:
        counts, online = self.counts, teacher.sees == "online"
        max_rounds = np.inf if online else -(-self.recipe.teacher_episodes // len(seeds))
        if counts.imitation_rounds < max_rounds:
            # A hindsight plan says nothing about states off its own path, so the teacher acts.
            student = self.policy(deterministic=False) if online and self._demonstrations else None
            new = collect_demonstrations(
                self._episodes, seeds, list(self.learners), teacher, student
            )
            for role, demonstrations in new.items():
                if role not in counts.warm_roles:
                    self._calibrate(role, demonstrations.observation, demonstrations.mask)
                held = [self._demonstrations[role]] if role in self._demonstrations else []
                self._demonstrations[role] = joined([*held, demonstrations])
        counts.imitation_rounds += 1
        counts.warm_roles = tuple(self.learners)
        rounds_held = int(min(counts.imitation_rounds, max_rounds))
        return {
            role: clone_behaviour(learner, self._demonstrations[role], rounds_held, rng, progress)
            for role, learner in self.learners.items()
        }

    def _reinforce(
        self, seeds: list[int], rng: np.random.Generator, progress: float
    ) -> dict[str, dict[str, float]]:
        counts, first = self.counts, self.counts.ppo_rounds == 0
        rewards = {role: learner.settings.reward for role, learner in self.learners.items()}
        central = self.recipe.algo == "mappo"
        rollout = roll_out(self._episodes, seeds, self.actors, rewards, self._others, rng, central)
        self._demonstrations.clear()
        logged = {}
        for role, learner in self.learners.items():
            experience, warm = rollout.roles[role], role in counts.warm_roles
            if first:
                learner.reset_optimizer()
            if first and not warm:
                self._calibrate(role, experience.decisions.observation, experience.decisions.mask)
            waiting = warm and counts.ppo_rounds < self.recipe.critic_warmup
            logged[role] = learner.improve(
                experience, rollout.states, rng, progress=progress, first=first, critic_only=waiting
            )
        counts.ppo_rounds += 1
        counts.simulation_seconds += rollout.simulation_seconds
        return logged

    def _calibrate(self, role: str, observation: np.ndarray, mask: np.ndarray) -> None:
        learner = self.learners[role]
        learner.actor.calibrate(learner.tensor(observation), learner.tensor(mask))
        learner.actor.ignore(self.recipe.ignore)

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
        self.counts = counts
        for role, learner in self.learners.items():
            learner.restore(arrays, f"{role}/")
            if demonstrations := with_prefix(arrays, f"{role}/lessons/"):
                self._demonstrations[role] = Demonstrations(**demonstrations)
