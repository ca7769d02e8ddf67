"""Independent jobs, run in this process, in local processes or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self, TypeVar

from voltarena.data.documents import read_json
from voltarena.envs.registry import WORLDS, WorldEntry
from voltarena.errors import InputError
from voltarena.evaluation.results import Progress
from voltarena.storage import write_json

Outcome = TypeVar("Outcome")
CONNECT_SECONDS = 10
JOB_FORMAT = 1


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Runs module-level functions on picklable arguments. Use it in a `with` block.

    One worker is this process itself. Leaving the block, by Ctrl-C too, stops all work at once.
    """

    def __init__(self, count: int = 1, cluster: str | None = None) -> None:
        if count < 1:
            raise InputError(f"workers: must be at least 1 (got {count})")
        self.count = count
        self._cluster = cluster
        self._pool: ProcessPoolExecutor | None = None
        self._client: Any = None

    def __enter__(self) -> Self:
        if self._cluster is not None:
            self._client = _connect(self._cluster)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self._client is not None:
            self._client.close()
        if self._pool is not None:
            for process in list(self._pool._processes.values()):
                process.kill()
            self._pool.shutdown(cancel_futures=True)

    def each(
        self, function: Callable[..., Outcome], jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield `(index, function(*jobs[index]))` as the jobs finish."""
        if self._client is not None:
            import distributed

            # The scheduler gives a lost worker's jobs to another.
            submit = self._client.submit
            futures = [submit(_call, function, _Sealed(job), WORLDS, pure=False) for job in jobs]
            finished: Iterator[Any] = distributed.as_completed(futures, loop=self._client.loop)
        elif self.count > 1 and (len(jobs) > 1 or self._pool):
            context = multiprocessing.get_context("spawn")
            self._pool = self._pool or ProcessPoolExecutor(self.count, context, _prepare_worker)
            futures = [self._pool.submit(_call, function, _Sealed(job), WORLDS) for job in jobs]
            finished = as_completed(futures)
        else:
            yield from enumerate(function(*job) for job in jobs)
            return
        numbers = {future: index for index, future in enumerate(futures)}
        for future in finished:
            yield numbers[future], future.result()

    def map(
        self, function: Callable[..., Outcome], jobs: Sequence[tuple[Any, ...]]
    ) -> list[Outcome]:
        """Every job's outcome, in the jobs' order."""
        outcomes = dict(self.each(function, jobs))
        return [outcomes[index] for index in range(len(jobs))]


class _Sealed:
    """Keeps Dask from searching a job's arguments for tasks of its own."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments


def _call(function: Callable[..., Outcome], job: _Sealed, worlds: dict[str, WorldEntry]) -> Outcome:
    WORLDS.update(worlds)  # a user's own worlds are registered only where they were imported
    return function(*job.arguments)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OMP_NUM_THREADS"] = "1"
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("cluster: needs Dask; install Voltarena's `cluster` extra") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cluster: no Dask scheduler answers at {address}: {error}") from None


class Job(NamedTuple):
    label: str
    arguments: tuple[Any, ...]
    #: Names everything that the outcome depends on. Without one, the outcome is not kept.
    key: str | None


def run_keeping(
    workers: Workers,
    function: Callable[..., Any],
    jobs: Sequence[Job],
    folder: Path | None,
    progress: Progress,
    receive: Callable[[Job, Any], Any] = lambda job, outcome: outcome,
) -> list[Any]:
    """Each job's outcome as JSON. It is kept in `folder`, and the job is skipped on a rerun.

    `receive` runs in this process, and turns what the worker sent into what is kept.
    """
    paths = [folder / "jobs" / f"{job.key}.json" if folder and job.key else None for job in jobs]
    outcomes = [_kept(path) for path in paths]
    waiting = [index for index, outcome in enumerate(outcomes) if outcome is None]
    done = len(jobs) - len(waiting)
    progress(done / max(1, len(jobs)), f"{len(waiting)} jobs to run, {done} already finished")
    for number, outcome in workers.each(function, [jobs[index].arguments for index in waiting]):
        index, done = waiting[number], done + 1
        outcomes[index] = receive(jobs[index], outcome)
        if path := paths[index]:
            write_json(path, {"format": JOB_FORMAT, "outcome": outcomes[index]})
        progress(done / len(jobs), f"finished {jobs[index].label}")
    return outcomes


def _kept(path: Path | None) -> Any:
    if path is not None and path.exists():
        with suppress(InputError, KeyError, TypeError):  # a damaged job is run again
            stored = read_json(path)
            return stored["outcome"] if stored["format"] == JOB_FORMAT else None
    return None
