"""A result as users hold it in Python."""

import io
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, cast

from rich.console import Console

from voltarena.evaluation.replays import Commands
from voltarena.reports.stored import CheckedResult, DocumentT, checked
from voltarena.reports.tables import for_terminal, tables_of, world_lines
from voltarena.storage import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result(dict[str, Any], Generic[DocumentT]):
    """The dict that a command prints with `--json`. Printed, it is the command's table.

    Examples:
        >>> result = voltarena.evaluate("dial-a-ride-small", ["nearest", "ocp"], episodes=2)
        >>> len(result["policies"]["ocp"]["returns"])
        2
        >>> list(result.to_frame()["policy"])
        ['nearest', 'ocp']
    """

    def __init__(
        self,
        document: DocumentT,
        folder: Path | None = None,
        replays: Mapping[str, Commands] | None = None,
    ) -> None:
        super().__init__(cast(Mapping[str, Any], document))
        #: Where it is stored, if it is.
        self.folder: Path | None = folder
        #: Each policy's commands in the first episode. Without them, the folder's are used.
        self.replays: Mapping[str, Commands] | None = replays

    @property
    def document(self) -> DocumentT:
        """The same dict, typed as its `TypedDict`, so that an editor completes its keys."""
        return cast(DocumentT, self)

    def __str__(self) -> str:
        text = io.StringIO()
        console = Console(file=text, width=120, markup=False, highlight=False, emoji=False)
        console.print(for_terminal(tables_of(self), world_lines(self)))
        return text.getvalue()

    def to_frame(self, episodes: bool = False) -> "DataFrame":
        """The result as a pandas data frame.

        Args:
            episodes: Give a row for each episode of each policy, run or method.

        Returns:
            By default, a row for each policy, run or method.

        Raises:
            InputError: The result was edited into an invalid one, or keeps no single episodes.
        """
        from voltarena.reports.dataframes import frame_of  # loads pandas

        return frame_of(checked(self), episodes)

    def to_csv(self, path: str | Path, episodes: bool = False) -> None:
        """Write `to_frame` as CSV, escaped so that a spreadsheet reads no name as a formula.

        Args:
            path: The file to write.
            episodes: As in `to_frame`.

        Raises:
            InputError: As in `to_frame`, or the file cannot be written.
        """
        from voltarena.reports.dataframes import as_csv  # loads pandas

        write_atomically(Path(path), as_csv(self.to_frame(episodes)))

    def pictures(self) -> "dict[str, Figure]":
        """Every figure of the report. One that cannot be drawn is left out with a warning.

        Returns:
            Matplotlib figures by name. A world's own are called `<policy>/<figure>`.

        Raises:
            InputError: The result was edited into an invalid one.
        """
        from voltarena.reports.contents import contents_of  # loads matplotlib

        contents = contents_of(checked_result(self))
        for problem in contents.problems():
            warnings.warn(problem, stacklevel=2)
        return contents.figures()


def checked_result(result: Result[Any]) -> CheckedResult[Any]:
    return CheckedResult(checked(result), result.folder, result.replays)
