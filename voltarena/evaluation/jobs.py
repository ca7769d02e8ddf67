"""Independent jobs, run in this process, in local processes or on a Dask cluster."""

import os
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Generic, Literal, NamedTuple, Self, TypeVar

from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from voltarena.data.documents import read_json
from voltarena.envs.registry import WORLDS, WorldEntry
from voltarena.envs.views.pool.worker import HAS_WORKERS, Worker, pickled, usable_workers
from voltarena.errors import InputError
from voltarena.evaluation.folders import Progress
from voltarena.storage import write_json

Outcome = TypeVar("Outcome")
CONNECT_SECONDS = 10


def available_cores() -> int:
    """How many processes are worth starting."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return (os.cpu_count() or 1) if HAS_WORKERS else 1


class Workers:
    """Runs a function on many tuples of arguments. Use it in a `with` block.

    With a count of 1 the work is done in this process. Leaving the block, by Ctrl-C too, stops all
    work at once.
    """

    def __init__(self, count: int = 1, cluster: str | None = None) -> None:
        if count < 1:
            raise InputError(f"workers: must be at least 1 (got {count})")
        self.count = usable_workers(count)
        self._cluster = cluster
        self._workers: list[Worker] = []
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
        while self._workers:
            self._workers.pop().stop()

    def each(
        self, function: Callable[..., Outcome], jobs: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield `(index, function(*jobs[index]))` as the jobs finish."""
        calls = (pickled((function, job), "the scenario and the policy") for job in jobs)
        if self._client is not None:
            return self._on_cluster(list(calls))
        if self.count > 1 and (len(jobs) > 1 or self._workers):
            try:
                return self._in_processes(list(calls))
            except InputError as error:
                warnings.warn(f"{error}. All jobs run in this process.", stacklevel=2)
                self.count = 1
        return enumerate(function(*job) for job in jobs)

    def map(
        self, function: Callable[..., Outcome], jobs: Sequence[tuple[Any, ...]]
    ) -> list[Outcome]:
        """Every job's outcome, in the jobs' order."""
        outcomes = dict(self.each(function, jobs))
        return [outcomes[index] for index in range(len(jobs))]

    def _in_processes(self, calls: Sequence[bytes]) -> Iterator[tuple[int, Any]]:
        while len(self._workers) < min(self.count, len(calls)):
            self._workers.append(Worker(pickle.dumps(_run)))
        waiting = enumerate(calls)
        busy: dict[Worker, int] = {}

        def give_next_job(worker: Worker) -> None:
            if job := next(waiting, None):
                busy[worker], call = job
                worker.send("__call__", call, WORLDS)

        for worker in self._workers:
            give_next_job(worker)
        while busy:
            worker = Worker.first_to_answer(busy)
            finished = busy.pop(worker), worker.receive()
            give_next_job(worker)
            yield finished

    def _on_cluster(self, calls: Sequence[bytes]) -> Iterator[tuple[int, Any]]:
        import distributed

        # The scheduler gives a lost worker's jobs to another.
        futures = [self._client.submit(_run, call, WORLDS, pure=False) for call in calls]
        indices = {future: index for index, future in enumerate(futures)}
        for future in distributed.as_completed(futures, loop=self._client.loop):
            yield indices[future], future.result()


def _run(call: bytes, worlds: dict[str, WorldEntry]) -> Any:
    WORLDS.update(worlds)  # a user's own worlds are registered only where they were imported
    function, arguments = pickle.loads(call)
    return function(*arguments)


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
    #: A hash of everything that the outcome depends on. Without one, the outcome is not stored.
    key: str | None


class FinishedJob(TypedDict, Generic[Outcome]):
    """The file `jobs/<key>.json`."""

    format: Literal[1]
    outcome: Outcome


def run_resumably(
    workers: Workers,
    function: Callable[..., Any],
    jobs: Sequence[Job],
    outcome_type: type[Outcome],
    folder: Path | None,
    progress: Progress,
    receive: Callable[[Job, Any], Outcome] = lambda job, outcome: outcome,
) -> list[Outcome]:
    """Each job's outcome. It is stored in `folder`, and the job is skipped on a rerun.

    `receive` runs in this process, and turns what the worker sent into the outcome.
    """
    files: TypeAdapter[FinishedJob[Outcome]] = TypeAdapter(FinishedJob[outcome_type])  # type: ignore[valid-type]
    paths = [folder / "jobs" / f"{job.key}.json" if folder and job.key else None for job in jobs]
    outcomes = {}
    for index, path in enumerate(paths):
        if path is not None and path.exists():
            with suppress(InputError, ValidationError):  # a damaged job is run again
                outcomes[index] = files.validate_python(read_json(path))["outcome"]
    waiting = [index for index in range(len(jobs)) if index not in outcomes]
    status = f"{len(waiting)} jobs to run, {len(outcomes)} already finished"
    progress(len(outcomes) / max(1, len(jobs)), status)
    for number, sent in workers.each(function, [jobs[index].arguments for index in waiting]):
        index = waiting[number]
        outcomes[index] = receive(jobs[index], sent)
        if path := paths[index]:
            write_json(path, files.dump_python(FinishedJob(format=1, outcome=outcomes[index])))
        progress(len(outcomes) / len(jobs), f"finished {jobs[index].label}")
    return [outcomes[index] for index in range(len(jobs))]
