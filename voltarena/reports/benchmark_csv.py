"""A benchmark's two CSV files."""

from pathlib import Path

from voltarena.reports.dataframes import as_csv, frame_of
from voltarena.results import BenchmarkResult
from voltarena.storage import write_atomically


def write_benchmark_csv(result: BenchmarkResult, folder: Path) -> None:
    """A row for each scenario and policy, and one for each episode. All carry the versions."""
    versions = {"suite": result["suite"], "voltarena": result["versions"]["voltarena"]}
    for name, episodes in (("summary.csv", False), ("episodes.csv", True)):
        write_atomically(folder / name, as_csv(frame_of(result, episodes).assign(**versions)))
