"""The names under which policies stand in results."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from voltarena.envs.episodes import Episodes
from voltarena.errors import InputError
from voltarena.evaluation.policies import Policies, PolicyLike, members_of, policy_label


def labelled(policies: Policies) -> list[tuple[str, PolicyLike]]:
    """Each policy with its name in results. `LABEL=POLICY` chooses the name."""
    if isinstance(policies, Mapping):
        given: Mapping[str, Any] = policies
        return [
            (label, policy)
            for label, each in given.items()
            for policy in (each if isinstance(each, list | tuple) else [each])
        ]
    if isinstance(policies, str) or not isinstance(policies, Sequence):
        policies = [policies]
    pairs: list[tuple[str, PolicyLike]] = []
    for policy in policies:
        label = policy_label(policy)
        if isinstance(policy, str) and "=" in policy and not os.path.exists(policy):  # noqa: PTH110
            label, policy = policy.split("=", 1)
        elif not isinstance(policy, str | Path) and label in dict(pairs):
            label = f"{label}-{len(pairs) + 1}"
        if (label, policy) not in pairs:
            pairs.append((label, policy))
    return pairs


def one_for_each_label(
    pairs: Sequence[tuple[str, PolicyLike]], probe: Episodes
) -> list[tuple[str, PolicyLike]]:
    """Of the policies that share a label, the one that fits the scenario."""
    chosen = []
    for label in dict(pairs):
        fitting = sharing = [policy for each, policy in pairs if each == label]
        if len(sharing) > 1:
            fitting = [policy for policy in sharing if _fits(policy, probe)] or sharing[:1]
        if len(fitting) > 1:
            raise InputError(f"policy: {len(fitting)} different policies are labelled {label!r}")
        chosen.append((label, fitting[0]))
    return chosen


def _fits(policy: PolicyLike, probe: Episodes) -> bool:
    try:
        return bool(members_of(policy, probe))
    except InputError:
        return False
