"""A result as users hold it in Python."""

import io
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from voltarena.evaluation.replays import Commands
from voltarena.reports.tables import for_terminal, tables_of
from voltarena.storage import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result(dict[str, Any]):
    """The document that `--json` prints. Printed, it is the table that the command shows."""

    def __init__(
        self,
        document: dict[str, Any],
        folder: Path | None = None,
        replays: Mapping[str, Commands] | None = None,
    ) -> None:
        super().__init__(document)
        #: Where it is stored, if it is.
        self.folder = folder
        #: Each policy's commands in the first episode. Without them, the folder's are used.
        self.replays = replays

    def __str__(self) -> str:
        text = io.StringIO()
        console = Console(file=text, width=120, markup=False, highlight=False, emoji=False)
        console.print(for_terminal(tables_of(self)))
        return text.getvalue()

    def to_frame(self, episodes: bool = False) -> "DataFrame":
        """A row for each policy, run or method; with `episodes`, for each episode of each."""
        from voltarena.reports.dataframes import frame_of
        from voltarena.reports.stored import checked

        return frame_of(checked(self), episodes)

    def to_csv(self, path: str | Path, episodes: bool = False) -> None:
        """Write `to_frame` so that a spreadsheet reads no name as a formula."""
        from voltarena.reports.dataframes import as_csv

        write_atomically(Path(path), as_csv(self.to_frame(episodes)))

    def pictures(self) -> "dict[str, Figure]":
        """Every plot of the report, by name. A world's own are called `<policy>/<picture>`."""
        from voltarena.reports.contents import contents_of
        from voltarena.reports.stored import checked

        contents = contents_of(checked(self))
        for problem in contents.problems():
            warnings.warn(problem, stacklevel=2)
        return contents.figures()
