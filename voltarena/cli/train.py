"""`voltarena train`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from voltarena.cli.options import (
    ClusterOption,
    JsonOption,
    MinutesOption,
    RecipeOption,
    SetOption,
    StepsOption,
    TuneOption,
    WorkersOption,
    announce_world,
    emit_result,
    given,
    parse_settings,
    progress_bar,
    scenario_from,
)


def train(
    scenario: Annotated[
        list[str],
        Argument(
            metavar="SCENARIO...",
            help="Names from `voltarena list`, or YAML files. One agent learns on all of them.",
        ),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The run's folder, later used as a policy.")],
    algo: Annotated[str | None, Option(help="ippo, mappo, imitate, es or td.")] = None,
    steps: StepsOption = None,
    minutes: MinutesOption = None,
    seed: Annotated[int | None, Option(help="Seeds the networks and episodes. Default: 0.")] = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out.")] = False,
    teacher: Annotated[str | None, Option(metavar="POLICY", help="The policy to imitate.")] = None,
    init: Annotated[str | None, Option(metavar="DIR", help="Start from this agent.")] = None,
    role: Annotated[list[str] | None, Option(help="Train only this role. Repeatable.")] = None,
    others: Annotated[
        str | None, Option(metavar="POLICY", help="Who plays the roles that do not learn.")
    ] = None,
    recipe: RecipeOption = None,
    tune: TuneOption = None,
    settings: SetOption = None,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
    as_json: JsonOption = False,
) -> None:
    """Train one shared network for each role, keeping the best by validation seeds."""
    from voltarena.api import runs
    from voltarena.evaluation.jobs import available_cores

    changes = parse_settings(tune, "--tune") | given(
        algo=algo, steps=steps, minutes=minutes, teacher=teacher, roles=role, others=others
    )
    with progress_bar() as progress:
        loaded = [scenario_from(name, settings) for name in scenario]
        announce_world(*loaded)
        changes |= {"workers": workers or available_cores(), "cluster": cluster}
        changes |= {"recipe": recipe, "seed": seed, "init": init, "resume": resume}
        result = runs.train(loaded, out, progress=progress, **changes)
    emit_result(result, as_json)
    sets = [word for setting in settings or [] for word in ("--set", setting)]
    command = shlex.join(["voltarena", "evaluate", scenario[0], *sets, "--policy", str(out)])
    print(f"Score it on test seeds with: {command}", file=sys.stderr)
