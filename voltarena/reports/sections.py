"""The sections that several kinds of report share: comparison, money, replay and metrics."""

from collections.abc import Mapping
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure

from voltarena.baselines.catalogue import baselines_of
from voltarena.envs.scenario import Scenario
from voltarena.errors import InputError
from voltarena.evaluation.replays import Commands, read_replays
from voltarena.evaluation.scoring import Outcome
from voltarena.reports.charts import accounts_chart, interval_chart
from voltarena.reports.formats import percent
from voltarena.reports.outline import Section
from voltarena.reports.playback import Playback, play_again
from voltarena.reports.text_table import Json, information_of, ranked, side_by_side

MAX_REPLAYED = 8


def comparison_charts(policies: Json, reference: Json, currency: str) -> dict[str, Figure]:
    returns = interval_chart(
        "Return: higher is better",
        f"{currency}: mean, 95 % interval and single episodes",
        {label: entry["return"] for label, entry in policies.items()},
        knows={label: information_of(entry) for label, entry in policies.items()},
        samples={label: entry["returns"] for label, entry in policies.items()},
    )
    target = reference["policy"] + "'s bound" * (reference["kind"] == "bound")
    return {"returns": returns, "gaps": gap_chart(policies, target)}


def gap_chart(policies: Json, target: str) -> Figure:
    in_percent = {
        label: {part: share and 100 * share for part, share in entry["gap"].items()}
        for label, entry in policies.items()
    }
    return interval_chart(
        f"Gap to {target}: lower is better",
        "%: mean and paired 95 % interval",
        in_percent,
        knows={label: information_of(entry) for label, entry in policies.items()},
        marks=[0],
        form=lambda gap: f"{percent(gap / 100)} %",
    )


def stored_sections(
    result: Json,
    replays: Mapping[str, Commands] | Path | None,
    labels: Mapping[str, str] | None = None,
) -> list[Section]:
    """Money, replay and metrics of an evaluation, or of one scenario of a benchmark.

    `replays` are the commands, or their folder. `labels` renames policies for the reader.
    """
    labels = labels or {}
    policies = {labels.get(name, name): at for name, at in ranked(result["policies"]).items()}
    reference = result["reference"]
    if reference.get("accounts") and reference["policy"] not in policies:
        policies = {reference["policy"]: {"accounts": reference["accounts"]}} | policies
    playback = Playback(result["seeds"][0])
    with playback.attempt("No replay"):
        commands = read_replays(replays) if isinstance(replays, Path) else replays
        if not commands:
            raise InputError("this result has no stored commands; give the run an `out` folder")
        _replay_stored(playback, result, commands, labels)
    span = "Means over all the episodes."
    return _sections(policies, result["currency"], span, playback)


def _replay_stored(
    playback: Playback, result: Json, commands: Mapping[str, Commands], labels: Mapping[str, str]
) -> None:
    scenario = playback.scenario(result["settings"])
    baselines, reference = baselines_of(scenario.world), result["reference"]
    policies = ranked(result["policies"])
    # The user's own come first, and the reference, or else the best of the rest, second.
    rank = {label: index for index, label in enumerate(policies)}
    order = sorted(
        (label for label in commands if label != reference["policy"] and label in policies),
        key=lambda label: (
            set(label.split("+")) <= {"rule", "tuned", *baselines.names},
            information_of(policies[label]) == "hindsight",
            rank[label],
        ),
    )
    if reference["policy"] in commands:
        order.insert(1, reference["policy"])
    if left_out := order[MAX_REPLAYED:]:
        names = ", ".join(left_out)
        playback.problems.append(f"No replay of {names}: a report holds {MAX_REPLAYED} at most.")
    for label in order[:MAX_REPLAYED]:
        own = policies.get(label)
        is_bound = own is None and reference["kind"] == "bound"
        earned = (own or reference)["returns"][0]
        playback.add(labels.get(label, label), scenario, commands[label], earned, is_bound)
    if len(order) == 1 and not {"rule", baselines.rule} & set(order):
        # The rule is cheap to play, and gives a lone policy something to stand beside.
        first = play_again(scenario, baselines.rule, [playback.seed]).first_commands
        playback.add(baselines.rule, scenario, first)
    if reference["policy"] not in commands:
        name = reference["policy"]
        playback.hint = f"To replay {name} as well, run evaluate with --policy {name}."


def played_sections(
    playback: Playback, played: Mapping[str, tuple[Scenario, Outcome]], episodes: str
) -> list[Section]:
    """Money, replay and metrics of policies that were played for the report."""
    policies, span = {}, ""
    for label, (scenario, outcome) in played.items():
        playback.add(label, scenario, outcome.first_commands)
        policies[label] = {
            part: {name: fmean(values) for name, values in getattr(outcome, part).items()}
            for part in ("accounts", "metrics")
        }
        span = f"Means over {len(outcome.returns)} {episodes}, played again for this report."
    return _sections(policies, playback.currency, span, playback)


def _sections(policies: Json, currency: str, span: str, playback: Playback) -> list[Section]:
    accounts, metrics = (
        {label: entry[part] for label, entry in policies.items() if entry.get(part)}
        for part in ("accounts", "metrics")
    )
    sections = []
    if accounts:
        charts = _money_charts(accounts, currency)
        totalled = {label: at | {"return": sum(at.values())} for label, at in accounts.items()}
        table = side_by_side(currency, totalled)
        sections.append(Section("Where the money went", span, charts, [table]))
    sections.append(Section("Replay", playback=playback))
    if metrics:
        sections.append(Section("Metrics", span, tables=[side_by_side("metric", metrics)]))
    return sections


def _money_charts(accounts: Json, currency: str) -> dict[str, Figure]:
    charts = {"money": accounts_chart("Costs and earnings", f"{currency} an episode", accounts)}
    if len(accounts) > 1:
        best = max(accounts, key=lambda label: sum(accounts[label].values()))
        differences = {
            label: {name: amount - accounts[best].get(name, 0) for name, amount in amounts.items()}
            for label, amounts in accounts.items()
        }
        x_label = f"{currency} an episode: worse to the left, better to the right"
        charts["differences"] = accounts_chart(f"Difference from {best}", x_label, differences)
    return charts
