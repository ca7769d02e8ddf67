"""The learners of all roles, improved together one round at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import torch

from voltarena.agents.checkpoint import Checkpoint, Layout
from voltarena.agents.learned import LearnedPolicy, weights_of, with_prefix
from voltarena.agents.networks import seeded
from voltarena.baselines.generic import Team
from voltarena.envs.episodes import Episodes
from voltarena.envs.policy import Policy
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import draw_training_seeds
from voltarena.errors import InputError, unknown
from voltarena.evaluation.policies import make_policy
from voltarena.training.imitate import Lessons, ask_teacher, joined, study
from voltarena.training.ppo import Learner
from voltarena.training.recipe import Recipe
from voltarena.training.rollout import roll_out

MAX_VALUES_A_ROUND = 200_000_000


@dataclass
class Counts:
    """How far a trainer has come."""

    imitation_rounds: int = 0
    ppo_rounds: int = 0
    #: The roles whose actors knew something before PPO began.
    warm_roles: tuple[str, ...] = ()
    simulation_seconds: float = 0.0


class Trainer:
    """A round depends only on the seed, its number and the weights, so a run resumes exactly."""

    def __init__(
        self, scenario: Scenario, recipe: Recipe, seed: int, init: Checkpoint | None = None
    ) -> None:
        self.recipe, self._seed = recipe, seed
        sample = Episodes(scenario, 1)
        for name in set(recipe.roles) - sample.roles.keys():
            raise unknown("role", name, sample.roles)
        roles = {name: sample.roles[name] for name in recipe.roles or sample.roles}
        features = [
            name for role in roles.values() for name in (*role.features, *role.action_features)
        ]
        for name in set(recipe.ignore).difference(features):
            raise unknown("feature", name, features)
        horizon, self.currency = sample.world.horizon, sample.world.currency
        values = horizon * sum(role.num_units * role.observation_size for role in roles.values())
        # A scenario far larger than the recipe's gets fewer episodes a round.
        num_worlds = max(1, min(recipe.num_worlds, MAX_VALUES_A_ROUND // values))
        self._episodes = Episodes(scenario, num_worlds)
        self.steps_per_round = num_worlds * horizon * sum(r.num_units for r in roles.values())

        scripted = len(roles) < len(sample.roles)
        self._others = make_policy(recipe.others, scenario) if scripted else None
        self._teacher: Policy | None = None
        if recipe.algo == "imitate" or recipe.teacher:
            self._teacher = make_policy(recipe.teacher or "rule", scenario)
        self._lessons: dict[str, Lessons] = {}

        taught = {}
        if init is not None:
            init.check_fits(sample)
            taught = LearnedPolicy.from_checkpoint(init).actors
        if recipe.device == "cuda" and not torch.cuda.is_available():
            raise InputError("recipe: device: no CUDA GPU was found")
        sample.reset([0])
        state_size = sample.world.state().shape[1] if recipe.algo == "mappo" else 0
        self.learners = {}
        with seeded(seed):
            for name, role in roles.items():
                settings = recipe.learning(name)
                layout = Layout.of(role, settings.hidden, settings.scorer)
                layout = taught[name].layout if name in taught else layout
                self.learners[name] = Learner(layout, settings, state_size, recipe.device)
                if name in taught:
                    self.learners[name].actor.load_state_dict(taught[name].state_dict())
                    self.learners[name].actor.ignore(recipe.ignore)
        self.actors = {name: learner.actor for name, learner in self.learners.items()}
        self.counts = Counts(warm_roles=tuple(name for name in roles if name in taught))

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
        most_rounds = np.inf if online else -(-self.recipe.teacher_episodes // len(seeds))
        if counts.imitation_rounds < most_rounds:
            # A hindsight plan says nothing about states off its own path, so it always drives.
            student = self.policy(deterministic=False) if online and self._lessons else None
            new = ask_teacher(self._episodes, seeds, list(self.learners), teacher, student)
            for role, lessons in new.items():
                if role not in counts.warm_roles:
                    self._calibrate(role, lessons.observation, lessons.mask)
                held = [self._lessons[role]] if role in self._lessons else []
                self._lessons[role] = joined([*held, lessons])
        counts.imitation_rounds += 1
        counts.warm_roles = tuple(self.learners)
        rounds_held = int(min(counts.imitation_rounds, most_rounds))
        return {
            role: study(learner, self._lessons[role], rounds_held, rng, progress)
            for role, learner in self.learners.items()
        }

    def _reinforce(
        self, seeds: list[int], rng: np.random.Generator, progress: float
    ) -> dict[str, dict[str, float]]:
        counts, first = self.counts, self.counts.ppo_rounds == 0
        rewards = {role: learner.settings.reward for role, learner in self.learners.items()}
        central = self.recipe.algo == "mappo"
        rollout = roll_out(self._episodes, seeds, self.actors, rewards, self._others, rng, central)
        self._lessons.clear()
        logged = {}
        for role, learner in self.learners.items():
            experience, warm = rollout.roles[role], role in counts.warm_roles
            if first:
                learner.forget_momentum()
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
        """With `counts`, everything that resuming needs."""
        found: dict[str, np.ndarray] = {}
        for role, learner in self.learners.items():
            found |= learner.arrays(f"{role}/")
        for role, lessons in self._lessons.items():
            found |= {f"{role}/lessons/{name}": rows for name, rows in lessons._asdict().items()}
        return found

    def restore(self, arrays: Mapping[str, np.ndarray], counts: Counts) -> None:
        self.counts = counts
        for role, learner in self.learners.items():
            learner.restore(arrays, f"{role}/")
            if lessons := with_prefix(arrays, f"{role}/lessons/"):
                self._lessons[role] = Lessons(**lessons)
