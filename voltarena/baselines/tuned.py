"""A tuned rule on disk, and the one that is shipped for each built-in scenario."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from pydantic import Field

from voltarena.baselines.catalogue import baselines_of
from voltarena.baselines.generic import Team
from voltarena.baselines.rule import Rule
from voltarena.data.documents import check_format, read_json
from voltarena.data.validation import Settings, validate
from voltarena.envs.policy import Policy
from voltarena.envs.registry import CONFIGS
from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError
from voltarena.storage import fingerprint

RULE_FORMAT = 1
RULE_NAME = "rule.json"
TUNED = "tuned"
#: Holds `<scenario>.json`, the `rule.json` that `voltarena tune <scenario>` wrote.
TUNED_FOLDER = CONFIGS / TUNED


class TunedRule(Settings):
    """The file `rule.json`."""

    format: int = Field(default=RULE_FORMAT, ge=1)
    world: str
    #: A policy's name, several joined by `+`, or `module:object`.
    rule: str
    values: dict[str, float]
    #: The name of the scenario that it was tuned on, and a hash of its fields.
    scenario: str
    scenario_hash: str
    #: With these options, `tune` finds the same values again.
    generations: int
    episodes: int
    seed: int

    def caveats(self, scenario: Scenario) -> list[str]:
        """A warning, if it is to play another scenario than it was tuned on."""
        if fingerprint(scenario.changed_fields()) == self.scenario_hash:
            return []
        return [
            f"{self.rule} was tuned on {self.scenario}, and this scenario differs; "
            "`voltarena tune` fits it to this one"
        ]


def read_tuned_rule(path: Path) -> TunedRule:
    document = read_json(path)
    check_format(document, RULE_FORMAT, path)
    return validate(TunedRule, document, path)


def shipped_path(world: str, scenario: str = "") -> Path | None:
    """The file of `tuned`: a built-in scenario's own, or else that of the world's `-paper` one."""
    own = [path for path in TUNED_FOLDER.glob("*.json") if path.stem == scenario]
    for path in (*own, TUNED_FOLDER / f"{world}-paper.json"):
        if path.is_file() and read_tuned_rule(path).world == world:
            return path
    return None


def tuned_policy(scenario: Scenario) -> Policy:
    """`tuned`, for an optimizer to start from."""
    path = shipped_path(scenario.world, scenario.name)
    assert path is not None, "every built-in world ships one"
    tuned = read_tuned_rule(path)
    members = [baselines_of(scenario.world).make(name) for name in tuned.rule.split("+")]
    set_values(members, tuned.values)
    return members[0] if len(members) == 1 else Team(members)


def rules_among(policies: Iterable[Policy]) -> list[Rule]:
    return [policy for policy in policies if isinstance(policy, Rule) and policy.parameters]


def set_values(policies: Iterable[Policy], values: Mapping[str, float]) -> None:
    """Give each value to the rules that declare it."""
    rules = rules_among(policies)
    if unused := values.keys() - {name for rule in rules for name in rule.parameters}:
        raise InputError(f"{', '.join(sorted(unused))}: the rule has no such parameter")
    for rule in rules:
        rule.set({name: value for name, value in values.items() if name in rule.parameters})
