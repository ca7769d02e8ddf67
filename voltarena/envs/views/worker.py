"""A process that holds one object and calls its methods on request.

It is a fresh interpreter that never imports the user's script. Unlike with `multiprocessing`, a
script therefore needs no `__main__` guard, and notebooks and daemon processes can start one.
"""

import contextlib
import os
import pickle
import select
import subprocess
import sys
import time
import traceback
import weakref
from collections.abc import Sequence
from multiprocessing.connection import Connection, Pipe
from typing import Any

import cloudpickle

from voltarena.envs.registry import WORLDS

#: How long a process looks for the next message before it sleeps.
AWAKE_SECONDS = 0.002
_START = f"import sys; from {__name__} import serve; serve(int(sys.argv[1]))"


class Worker:
    """Holds the object `packed` by cloudpickle, and inherits the open `descriptors`.

    `send` a call, do other work, then `receive` its outcome. The process ends with `stop`, when
    this object is collected, or when the process that started it ends.
    """

    def __init__(self, packed: bytes, descriptors: Sequence[int] = ()) -> None:
        self._pipe, theirs = Pipe()
        settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OMP_NUM_THREADS": "1"}
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                env=os.environ | settings,
                pass_fds=[theirs.fileno(), *descriptors],
                process_group=0,  # so that Ctrl-C reaches the caller alone
            )
        self.stop = weakref.finalize(self, _stop, self._process, self._pipe, os.getpid())
        # Sent with the first call, so that several workers can start side by side.
        self._first: tuple[Any, bytes] | None = WORLDS, packed

    def send(self, method: str, *arguments: Any) -> None:
        with contextlib.suppress(ConnectionError):  # `receive` reports it
            if self._first:
                self._pipe.send(self._first)
                self._first = None
            self._pipe.send_bytes(pickle.dumps((method, arguments)))

    def receive(self) -> Any:
        """What the call returned. What it raised is raised here."""
        try:
            outcome, error = _next_message(self._pipe)
        except (EOFError, ConnectionError):
            code = self._process.wait()
            raise RuntimeError(f"a worker process ended with exit code {code}") from None
        if error is not None:
            raise error
        return outcome


def _next_message(pipe: Connection) -> Any:
    """Waking from sleep can take a good part of a step, so a short wait is spent awake."""
    watch, until = select.poll(), time.perf_counter() + AWAKE_SECONDS
    watch.register(pipe, select.POLLIN)
    while not watch.poll(0) and time.perf_counter() < until:
        os.sched_yield()
    return pipe.recv()


def _stop(process: "subprocess.Popen[bytes]", pipe: Connection, owner: int) -> None:
    pipe.close()
    if os.getpid() == owner:  # a forked copy must leave its parent's worker alone
        process.kill()
        process.wait()


def serve(descriptor: int) -> None:
    """The worker's side."""
    with Connection(descriptor) as pipe, contextlib.suppress(EOFError, ConnectionError):
        worlds, packed = pipe.recv()
        WORLDS.update(worlds)  # a user's own worlds are registered only where they were imported
        held = None
        while True:
            method, arguments = _next_message(pipe)
            try:
                held = held or pickle.loads(packed)
                answer = pickle.dumps((getattr(held, method)(*arguments), None))
            except Exception as error:
                answer = _packed_error(error)
            pipe.send_bytes(answer)


def _packed_error(error: Exception) -> bytes:
    origin = "In a worker process:\n" + "".join(traceback.format_exception(error))
    error.add_note(origin)
    try:
        answer: bytes = cloudpickle.dumps((None, error))
        pickle.loads(answer)
    except Exception:  # not every exception survives pickling
        answer = pickle.dumps((None, RuntimeError(origin)))
    return answer
