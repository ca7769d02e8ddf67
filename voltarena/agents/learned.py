"""Networks as a policy."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from voltarena.agents.checkpoint import Checkpoint, Layout, with_prefix
from voltarena.agents.compiled import Scores, packed, score
from voltarena.agents.decoders import Decoded, blank, decode_alone, decode_jointly
from voltarena.envs.policy import Briefing, Policy, Situation
from voltarena.errors import InputError

#: Stand for no claims, and for no bonus or draws. Like real claims, the first is read-only.
NO_PLACES, NOTHING = np.zeros((0, 0, 0), np.int32), np.zeros(0)
NO_PLACES.flags.writeable = False


class LearnedPolicy(Policy):
    """All units of a role share that role's one network."""

    def __init__(
        self,
        layouts: Mapping[str, Layout],
        weights: Mapping[str, np.ndarray],
        observations: str,
        deterministic: bool = True,
    ) -> None:
        """`weights` are named `<role>/<parameter>`, and their first axis is the members."""
        self.layouts, self.roles = dict(layouts), tuple(layouts)
        self.information = "central" if any(at.is_central for at in layouts.values()) else "local"
        self._networks = {
            role: packed(layout, with_prefix(weights, f"{role}/"))
            for role, layout in layouts.items()
        }
        self._suffix, self._deterministic = f"@{observations}", deterministic

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> Self:
        header, weights = checkpoint.header, one_member(checkpoint.weights)
        try:
            with np.errstate(all="ignore"):
                return cls(header.roles, weights, header.observations, header.deterministic)
        except (KeyError, ValueError, IndexError):
            raise InputError(f"{checkpoint.path}: the weights are damaged") from None

    def reset(self, briefing: Briefing) -> None:
        self._rngs = briefing.rngs

    def act(self, situation: Situation, command: Any) -> None:
        for role in situation.roles:
            if role in self.layouts:
                self.play(situation, role, self.scores(situation, role), command)

    def scores(self, situation: Situation, role: str, everyone: bool = False) -> Scores:
        name = role + self._suffix
        claims = situation.claims(name) if self.layouts[role].is_central else None
        place = NO_PLACES if claims is None else claims.place
        return score(self._networks[role], *situation.observe(name), place, everyone)

    def play(
        self,
        situation: Situation,
        role: str,
        scores: Scores,
        command: Any,
        bonus: np.ndarray = NOTHING,
    ) -> Decoded:
        """Decode the scores into `command`. A matching never draws its actions."""
        name, decoded, worlds = role + self._suffix, blank(scores), len(self._rngs)
        claims = situation.claims(name) if self.layouts[role].crowd_scores else None
        if claims is not None:
            decode_jointly(scores, bonus, *claims, decoded)
        elif self._deterministic:
            decode_alone(scores, bonus, NOTHING, decoded)
        else:
            draws = [rng.random(len(decoded.action) // worlds) for rng in self._rngs]
            decode_alone(scores, bonus, np.concatenate(draws), decoded)
        situation.decode(name, decoded.action.reshape(worlds, -1), command)
        return decoded


def one_member(weights: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: array[None] for name, array in weights.items()}
