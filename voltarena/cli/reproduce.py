"""`voltarena reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from voltarena.cli.options import JsonOption, emit, progress_bar


def reproduce(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="Experiments, or authors: ma, ma-xie, yang, zhou, pok. Default: all.",
        ),
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="Name the experiments.")] = False,
    quick: Annotated[bool, typer.Option("--quick", help="Shrink each to take seconds.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For CSV and plots. Default: runs/reproduce[-quick]."),
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Skip the experiments that DIR already holds.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Rerun the papers' experiments, and show each published figure beside ours."""
    from rich.console import Group

    from voltarena.evaluation.folders import claim_folder
    from voltarena.reports import reproduction
    from voltarena.reports.style import save_png
    from voltarena.reports.tables import finding_table, for_terminal
    from voltarena.storage import write_atomically
    from voltarena.studies.reproduce import runner

    experiments = runner.select(names or ())
    if list_only:
        width = max(len(each.name) for each in experiments)
        emit(
            {"experiments": [{"name": each.name, "title": each.title} for each in experiments]},
            as_json,
            lambda: "\n".join(f"{each.name:{width}}  {each.title}" for each in experiments),
        )
        return

    folder = out or Path("runs", "reproduce-quick" if quick else "reproduce")
    claim_folder(folder, "reproduce")
    kept = runner.stored(folder, quick)
    findings = []
    try:
        with progress_bar() as progress:
            for index, experiment in enumerate(experiments):
                progress(index / len(experiments), experiment.name)
                if not (resume and experiment.name in kept):
                    kept[experiment.name] = runner.run(experiment, quick)
                findings.append(finding := kept[experiment.name])
                runner.store(finding, folder)
                write_atomically(folder / "rows.csv", reproduction.as_csv(kept.values()))
                save_png(reproduction.figure_of(finding), folder / f"{finding.name}.png")
    finally:
        if findings:
            where = f"The rows are in {folder / 'rows.csv'}, and the plots beside it."
            if len(findings) < len(experiments):
                where += f" {len(findings)} of {len(experiments)} finished; --resume goes on."
            tables = for_terminal([finding_table(finding) for finding in findings])
            emit(runner.summary(findings), as_json, lambda: Group(tables, "", where))
