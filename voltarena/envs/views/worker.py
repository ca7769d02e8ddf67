"""A process that holds one object and calls its methods on request.

It is a fresh interpreter that never imports the user's script. Unlike with `multiprocessing`, a
script therefore needs no `__main__` guard, and notebooks and daemon processes can start one.
"""

import contextlib
import os
import pickle
import select
import socket
import subprocess
import sys
import time
import traceback
import weakref
from collections.abc import Sequence
from typing import Any

import cloudpickle

from voltarena.envs.registry import WORLDS

#: How long a process looks for the next message before it sleeps.
AWAKE_SECONDS = 0.002
_START = f"import sys; from {__name__} import serve; serve(int(sys.argv[1]))"
_HUNG_UP = EOFError, ConnectionError, pickle.UnpicklingError


class Worker:
    """Holds the object `packed` by cloudpickle, and inherits the open `descriptors`.

    `send` a call, do other work, then `receive` its outcome. The process ends with `stop`, when
    this object is collected, or when the process that started it ends.
    """

    def __init__(self, packed: bytes, descriptors: Sequence[int] = ()) -> None:
        ours, theirs = socket.socketpair()
        self._line = _Line(ours)
        settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OMP_NUM_THREADS": "1"}
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                env=os.environ | settings,
                pass_fds=[theirs.fileno(), *descriptors],
                process_group=0,  # so that Ctrl-C reaches the caller alone
            )
        self.stop = weakref.finalize(self, _stop, self._process, self._line, os.getpid())
        # Sent with the first call, so that several workers can start side by side.
        self._opening = pickle.dumps((WORLDS, packed))

    def send(self, method: str, *arguments: Any) -> None:
        message, self._opening = self._opening + pickle.dumps((method, arguments)), b""
        with contextlib.suppress(ConnectionError):  # `receive` reports it
            self._line.send(message)

    def receive(self) -> Any:
        """What the call returned. What it raised is raised here."""
        try:
            outcome, error = self._line.receive()
        except _HUNG_UP:
            code = self._process.wait()
            raise RuntimeError(f"a worker process ended with exit code {code}") from None
        if error is not None:
            raise error
        return outcome


class _Line:
    """Pickles over a socket. A step can be under a millisecond, so every message counts."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(True)  # whatever default timeout the program has set
        self._end, self.send = end, end.sendall
        self._incoming = os.fdopen(end.fileno(), "rb", closefd=False)
        self._watch = select.poll()
        self._watch.register(end, select.POLLIN)

    def receive(self) -> Any:
        # Waking from sleep can take a good part of a step, so a short wait is spent awake.
        until = time.perf_counter() + AWAKE_SECONDS
        while not self._watch.poll(0) and time.perf_counter() < until:
            os.sched_yield()
        return pickle.load(self._incoming)

    def close(self) -> None:
        self._incoming.close()
        self._end.close()


def _stop(process: "subprocess.Popen[bytes]", line: _Line, owner: int) -> None:
    if os.getpid() == owner:  # a forked copy must leave its parent's worker alone
        process.kill()
        process.wait()
    line.close()


def serve(descriptor: int) -> None:
    """The worker's side."""
    line = _Line(socket.socket(fileno=descriptor))
    with contextlib.closing(line), contextlib.suppress(*_HUNG_UP):
        worlds, packed = line.receive()
        WORLDS.update(worlds)  # a user's own worlds are registered only where they were imported
        held = None
        while True:
            method, arguments = line.receive()
            try:
                held = held or pickle.loads(packed)
                answer = pickle.dumps((getattr(held, method)(*arguments), None))
            except Exception as error:
                answer = _packed_error(error)
            line.send(answer)


def _packed_error(error: Exception) -> bytes:
    origin = "In a worker process:\n" + "".join(traceback.format_exception(error))
    error.add_note(origin)
    try:
        answer: bytes = cloudpickle.dumps((None, error))
        pickle.loads(answer)
    except Exception:  # not every exception survives pickling
        answer = pickle.dumps((None, RuntimeError(origin)))
    return answer
