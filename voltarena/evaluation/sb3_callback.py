"""Validation on the true return while Stable-Baselines3 trains."""

import io
import math
from pathlib import Path
from statistics import fmean

from stable_baselines3.common.callbacks import BaseCallback

from voltarena.envs.episodes import probe_of
from voltarena.envs.seeds import seeds_of
from voltarena.errors import InputError
from voltarena.evaluation.policies import make_policy
from voltarena.evaluation.scoring import score_policy
from voltarena.evaluation.view_policy import view_policy
from voltarena.storage import write_atomically


class ValidationCallback(BaseCallback):
    def __init__(self, every: int, episodes: int, out: Path | None) -> None:
        for name, count in (("every", every), ("episodes", episodes)):
            if count < 1:
                raise InputError(f"{name}: must be at least 1 (got {count})")
        super().__init__()
        self._every, self._seeds, self._out = every, seeds_of("validation", episodes), out
        #: (timesteps, mean return) of each validation.
        self.curve: list[tuple[int, float]] = []
        self.best_return = -math.inf

    def _on_training_start(self) -> None:
        policy = view_policy(self.model, self.training_env, True, type(self.model).__name__)
        self._probe = probe_of(policy.scenario)
        self._policy = make_policy(policy, self._probe)
        self._due = self.model.num_timesteps + self._every

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps >= self._due:
            self._validate()

    def _on_step(self) -> bool:
        return True

    def _on_training_end(self) -> None:
        self._validate()
        self.logger.dump(self.model.num_timesteps)

    def _validate(self) -> None:
        outcome = score_policy(self._probe, self._policy, self._seeds, solver_metrics=False)
        mean, self._due = fmean(outcome.returns), self.model.num_timesteps + self._every
        self.curve.append((self.model.num_timesteps, mean))
        self.logger.record("validation/return", mean)
        if mean > self.best_return and self._out is not None:
            saved = io.BytesIO()
            self.model.save(saved)
            write_atomically(self._out, saved.getvalue())
        self.best_return = max(mean, self.best_return)
