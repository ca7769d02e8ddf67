"""From what a user writes for a policy to the policy itself."""

import hashlib
import os
import re
import sys
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from voltarena.agents.checkpoint import (
    CHECKPOINT_NAME,
    PRETRAINED,
    pretrained_checkpoints,
    read_checkpoint,
)
from voltarena.agents.learned import LearnedPolicy
from voltarena.agents.ranges import caveats
from voltarena.baselines.catalogue import baselines_of
from voltarena.baselines.generic import ActionFunction, FunctionPolicy, Team, accepts
from voltarena.baselines.hindsight import HindsightPolicy
from voltarena.baselines.rule import Rule
from voltarena.baselines.tuned import (
    RULE_NAME,
    TUNED,
    TunedRule,
    read_tuned_rule,
    set_values,
    shipped_path,
)
from voltarena.envs.episodes import Episodes, probe_of
from voltarena.envs.policy import Policy
from voltarena.envs.registry import WORLDS
from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError, unknown
from voltarena.evaluation.suites import stored_plan
from voltarena.evaluation.view_policy import ViewPolicy, view_policy

#: A baseline's name, `tuned`, `pretrained`, `rule`, `reference`, a folder from `train` or `tune`,
#: `module:object`, several of these joined by `+`, a `Policy`, an SB3 model, or a function of
#: (role, observation, mask). `module:object@DIR` is a rule of one's own with the values in DIR.
PolicyLike = str | Path | Policy | ActionFunction
#: One policy, several, or by label one or several.
Policies = PolicyLike | Sequence[PolicyLike] | Mapping[str, PolicyLike | Sequence[PolicyLike]]


def make_policy(policy: PolicyLike, scenario: Scenario | Episodes) -> Policy:
    """A policy that plays every role: the world's simple rule takes those that it leaves."""
    probe = probe_of(scenario)
    return team_of(members_of(policy, probe), probe)


def members_of(policy: PolicyLike, probe: Episodes) -> list[Policy]:
    """The parts of a policy that have something to play in a scenario."""
    members = _members(policy, probe)
    # A part of a pair may have nothing to play, as prices do where every station's is fixed.
    needed = [m for m in members if m.roles is None or set(m.roles) & set(probe.roles)]
    if not needed:
        raise InputError(
            f"{policy_label(policy)}: plays {' and '.join(members[0].roles or ())}, but "
            f"{probe.scenario.name} has {' and '.join(probe.roles)}"
        )
    return needed


def team_of(members: Sequence[Policy], probe: Episodes) -> Policy:
    """The members as one policy, with the world's simple rule in the roles that they leave."""
    # The broadest go first, so that `random+flat` leaves the prices to `flat`.
    members = sorted(members, key=lambda member: -len(member.roles or probe.roles))
    played = {role for member in members for role in member.roles or probe.roles}
    stand_ins = []
    if not played >= probe.roles.keys():
        rule = _members(baselines_of(probe.scenario.world).rule, probe)
        stand_ins = [part for part in rule if not played >= set(part.roles or probe.roles)]
    return members[0] if len(members) == 1 and not stand_ins else Team(members, stand_ins)


def policy_of_tuned(tuned: TunedRule, probe: Episodes) -> Policy:
    """`make_policy` for a tuned rule that a suite holds."""
    return team_of(_tuned(tuned, Path(TUNED), probe.scenario), probe)


def make_private_policy(policy: PolicyLike, scenario: Scenario) -> Policy:
    """`make_policy`, sharing no state with the object given or with earlier calls."""
    return deepcopy(make_policy(policy, scenario))


def policy_names(world: str) -> list[str]:
    """Every policy that a world knows by name."""
    tuned = [TUNED] if shipped_path(world) else []
    return [*baselines_of(world).names, *tuned, *pretrained_checkpoints(world)]


def true_name(name: str, scenario: Scenario) -> str:
    """The policy that `rule` or `reference` stands for in a scenario. Other names stay."""
    baselines = baselines_of(scenario.world)
    if name == "reference":
        return baselines.reference(scenario)
    return baselines.rule if name == "rule" else name


def rule_name(policy: PolicyLike, scenario: Scenario) -> str:
    """How `rule.json` names the rule behind a policy, without its values."""
    if not isinstance(policy, str | Path):
        kind = policy if isinstance(policy, type) else type(policy)
        path = f"{kind.__module__}:{kind.__qualname__}"
        names = {maker: name for name, maker in baselines_of(scenario.world).policies.items()}
        return names.get(path, path)
    name = true_name(str(policy), scenario)
    if name in baselines_of(scenario.world).names:
        return name
    if file := _tuned_path(name, scenario):
        return read_tuned_rule(file).rule
    if "+" in name:
        return "+".join(rule_name(part, scenario) for part in name.split("+"))
    return name.partition("@")[0]


def is_own_folder(name: str) -> bool:
    """Whether `train` or `tune` wrote this folder. One that is called `tuned` hides ours."""
    return any(os.path.isfile(Path(name, file)) for file in (RULE_NAME, CHECKPOINT_NAME))  # noqa: PTH113


def checkpoint_path(name: str | Path, scenario: Scenario) -> Path:
    if name == PRETRAINED:
        name = baselines_of(scenario.world).pretrained(scenario)
    return pretrained_checkpoints(scenario.world).get(str(name), Path(name))


def policy_label(policy: PolicyLike) -> str:
    if isinstance(policy, str | Path):
        return str(policy)
    return str(getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__))


def names_code(policy: str) -> bool:
    """Whether using this policy would import a module."""
    return any(_is_import_path(part.partition("@")[0]) for part in policy.split("+"))


def policy_key(policy: PolicyLike, scenario: Scenario) -> str | None:
    """A hash of a named policy's name, weights, values or source file. An object has none."""
    if not isinstance(policy, str | Path):
        return None
    digest = hashlib.sha256(str(policy).encode())
    for part in dict.fromkeys([str(policy), *re.split("[+@]", str(policy))]):
        path = _tuned_path(part, scenario) or checkpoint_path(part, scenario)
        if _is_import_path(part) and not path.exists():
            path = Path(str(getattr(_imported(part.partition(":")[0]), "__file__", "")))
        for file in filter(os.path.isfile, (path, path / CHECKPOINT_NAME)):
            digest.update(file.read_bytes())
    return digest.hexdigest()


def _is_import_path(name: str) -> bool:
    module, colon, attribute = name.partition(":")
    return bool(colon) and all(map(str.isidentifier, [*module.split("."), *attribute.split(".")]))


def _members(policy: PolicyLike, probe: Episodes) -> list[Policy]:
    if not isinstance(policy, str | Path):
        return _own(policy, policy_label(policy), probe)
    scenario = probe.scenario
    baselines = baselines_of(scenario.world)
    name = str(policy)
    if name in baselines.names:
        made = baselines.make(name)
        if isinstance(made, HindsightPolicy):
            made.stored_plan = partial(stored_plan, name)
        return [made]
    if name in ("rule", "reference"):
        return _members(true_name(name, scenario), probe)
    if path := _tuned_path(name, scenario):
        return _tuned(read_tuned_rule(path), path, scenario)
    rule, at, folder = name.partition("@")
    if at and _is_import_path(rule):
        path = _tuned_path(folder, scenario) or Path(folder) / RULE_NAME
        return _tuned(read_tuned_rule(path), path, scenario, rule)
    if name and os.path.exists(file := checkpoint_path(name, scenario)):  # noqa: PTH110
        return _learned(file, probe)
    if "+" in name:
        return [member for part in name.split("+") for member in _members(part, probe)]
    if _is_import_path(name):
        return _own(_imported(name), name, probe)
    if os.sep in name:
        raise InputError(f"{name}: no such training folder or checkpoint")
    raise unknown(f"{scenario.world} policy", name, policy_names(scenario.world))


def _own(found: Any, name: str, probe: Episodes) -> list[Policy]:
    """A user's object, if it is written for this world."""
    policy, scenario = _from_object(found, name), probe.scenario
    worlds = worlds_of(policy)
    for world in set(worlds) - WORLDS.keys():
        raise InputError(f"policy {name!r}: {unknown('world', world, WORLDS)}")
    if worlds and scenario.world not in worlds:
        raise InputError(
            f"policy {name!r} does not fit {scenario.name}: its world is {' or '.join(worlds)}, "
            f"not {scenario.world}"
        )
    if not isinstance(policy, ViewPolicy):
        return [policy]
    if policy.others in (None, "rule"):
        return [policy.on(probe)]
    return [Team([make_private_policy(policy.others, scenario), policy.on(probe)])]


def worlds_of(policy: Policy) -> tuple[str, ...]:
    """The worlds that a policy says it is written for."""
    world = getattr(policy, "world", None)
    worlds = tuple(world) if isinstance(world, tuple | list) else (world,)
    return tuple(each for each in worlds if isinstance(each, str))


def names_no_world(policy: Policy) -> bool:
    """Whether a part of it is a user's own code that does not say which world it is for."""
    if isinstance(policy, Team):
        own = policy.members[len(policy.stand_ins) :]
        return any(map(names_no_world, own)) and not any(map(worlds_of, own))
    is_ours = type(policy).__module__.startswith("voltarena.")
    return not worlds_of(policy) and (isinstance(policy, FunctionPolicy) or not is_ours)


def _tuned_path(name: str, scenario: Scenario) -> Path | None:
    """The `rule.json` that a name stands for, if any."""
    if name == TUNED and not is_own_folder(name):
        return shipped_path(scenario.world, scenario.name)
    path = Path(name) if name.endswith(".json") else Path(name) / RULE_NAME
    return path if name and os.path.isfile(path) else None  # noqa: PTH113


def _tuned(tuned: TunedRule, path: Path, scenario: Scenario, own_rule: str = "") -> list[Policy]:
    if tuned.world != scenario.world:
        raise InputError(
            f"{path} does not fit {scenario.name}: its world is {tuned.world}, not {scenario.world}"
        )
    baselines, members = baselines_of(tuned.world), []
    for name in tuned.rule.split("+"):
        if name in baselines.names:
            members.append(baselines.make(name))
        elif not _is_import_path(name) and not own_rule:
            raise InputError(f"{path}: rule: {unknown('rule', name, baselines.tunable)}")
        elif own_rule:
            members.append(deepcopy(_from_object(_imported(own_rule), own_rule)))
        elif isinstance(loaded := _loaded(name), type) and issubclass(loaded, Rule):
            members.append(loaded())
        else:
            raise InputError(
                f"{path}: rule: {name} is not built in, and no file gets to import code. "
                f"Name it yourself, as {name}@{path.parent}"
            )
    try:
        set_values(members, tuned.values)
    except InputError as error:
        raise InputError(f"{path}: values: {error}") from None
    members[0].notes = tuned.caveats(scenario)
    return members


def _loaded(path: str) -> Any:
    """What `module:object` names, if that module is imported already."""
    module, _, attribute = path.partition(":")
    return getattr(sys.modules.get(module), "__dict__", {}).get(attribute)


def _learned(path: Path, probe: Episodes) -> list[Policy]:
    checkpoint = read_checkpoint(path)
    checkpoint.check_fits(probe)
    # It plays beside the baselines that it trained with. A file never gets to name code.
    baselines = baselines_of(checkpoint.header.world)
    partners = [name for name in checkpoint.header.others.split("+") if name in baselines.names]
    learned = LearnedPolicy.from_checkpoint(checkpoint)
    if ranges := checkpoint.header.training.get("ranges"):
        learned.notes = caveats(ranges, probe.scenario)
    if not partners:
        return [learned]
    # Any partner but the simple rule is part of the entry, and counts in its marks.
    if set(partners) <= set(baselines.rule.split("+")):
        return [Team([learned], [*map(baselines.make, partners)])]
    return [Team([*map(baselines.make, partners), learned])]


def _imported(path: str) -> Any:
    if "" not in sys.path:
        sys.path.append("")  # as with `python -m`, modules in the working folder count
    try:
        return resolve_name(path)
    except (ImportError, AttributeError) as error:
        raise InputError(f"policy {path!r} cannot be imported: {error}") from None


def _from_object(found: Any, name: str) -> Policy:
    if isinstance(found, type):
        found = found()
    if hasattr(found, "act"):
        complete = all(hasattr(found, part) for part in ("sees", "roles", "notes", "reset"))
        if not complete or found.sees not in ("online", "hindsight"):
            raise InputError(
                f"policy {name!r}: subclass voltarena.Policy, with `sees` 'online' or 'hindsight'"
            )
        policy: Policy = found
        return policy
    if accepts(found, 3):
        return FunctionPolicy(found, name)
    if hasattr(found, "predict") and (env := getattr(found, "env", None)) is not None:
        return view_policy(found, env, True, name)
    raise InputError(
        f"policy {name!r} is neither a voltarena.Policy nor a function of "
        "(role, observation, action_mask). For one that is written for a view, such as a loaded "
        "SB3 model, use voltarena.as_policy(agent, env)"
    )
