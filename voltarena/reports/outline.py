"""The parts that a report is made of: facts, and sections of plots, tables and replays."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from voltarena.reports.playback import Playback
from voltarena.reports.text_table import TextTable


class Fact(NamedTuple):
    """One of the few figures at the top of the page."""

    label: str
    value: str
    detail: str = ""


@dataclass
class Section:
    title: str
    text: str = ""
    figures: dict[str, Figure] = field(default_factory=dict)
    tables: list[TextTable] = field(default_factory=list)
    playback: Playback | None = None
    #: The name of the scenario or experiment that it is about, in a report of several.
    group: str = ""


@dataclass
class Contents:
    title: str
    summary: str
    facts: list[Fact]
    sections: list[Section]
    #: What was run, by heading, to be shown as YAML.
    settings: dict[str, Any] = field(default_factory=dict)
    #: What the reader should know before anything else.
    warnings: list[str] = field(default_factory=list)
    #: What came of the user's files, and what is doubtful about it.
    world: list[str] = field(default_factory=list)
    data_warnings: list[str] = field(default_factory=list)

    def figures(self) -> dict[str, Figure]:
        return {"/".join(filter(None, path)): figure for *path, figure in self._figures()}

    def playbacks(self) -> list[Playback]:
        return [section.playback for section in self.sections if section.playback]

    def problems(self) -> list[str]:
        return [*self.warnings, *(line for each in self.playbacks() for line in each.problems)]

    def _figures(self) -> Iterator[tuple[str, str, str, Figure]]:
        for section in self.sections:
            for name, figure in section.figures.items():
                yield section.group, "", name, figure
            for track in section.playback.tracks if section.playback else ():
                for name, figure in track.figures.items():
                    yield section.group, track.label, name, figure
