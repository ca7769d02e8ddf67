"""What a result says of the world that a user's files gave."""

from voltarena.envs.episodes import Episodes, play, probe_of
from voltarena.envs.scenario import Scenario
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.policies import make_policy
from voltarena.results import WorldSummary

#: The simple rule plays this many training episodes, to show whether anything happens in them.
TRIAL_EPISODES = 3


def summarise(*scenarios: Scenario | Episodes) -> WorldSummary:
    """Empty unless a scenario uses files. Of several, each line names its own."""
    lines, warnings = [], []
    for each in scenarios:
        scenario = each.scenario if isinstance(each, Episodes) else each
        if not scenario.uses_files or not (summary := (probe := probe_of(each)).world.summary()):
            continue
        seeds = seeds_of("train", TRIAL_EPISODES)
        metrics = play(scenario, make_policy("rule", probe), seeds).metrics()
        idle = [text for name, text in summary.if_zero.items() if not metrics[name].any()]
        prefix = f"{scenario.name}: " * (len(scenarios) > 1)
        lines += [prefix + line for line in summary.lines]
        warnings += [prefix + line for line in (*summary.warnings, *idle[:1])]
    return {"world_summary": lines, "warnings": list(dict.fromkeys(warnings))} if lines else {}
