"""A process that holds one object and calls its methods on request. All our processes are these.

It is a fresh interpreter that never imports the user's script. Unlike with `multiprocessing`, a
script therefore needs no `__main__` guard, and notebooks and daemon processes can start one. What
the script defines travels by value, through cloudpickle.
"""

import contextlib
import os
import pickle
import select
import socket
import subprocess
import sys
import threading
import time
import traceback
import warnings
import weakref
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

import cloudpickle

from voltarena.envs.registry import WORLDS
from voltarena.errors import InputError

#: Workers inherit open files, which Windows does not offer.
HAS_WORKERS = os.name == "posix"
#: How long a process polls for the next message before it sleeps.
SPIN_SECONDS = 0.002
#: It binds no name, so that the worker's `__main__` hides none of the script's.
_START = f"__import__('importlib').import_module('{__name__}').serve()"
_HUNG_UP = EOFError, ConnectionError, pickle.UnpicklingError


def usable_workers(count: int) -> int:
    """`count`, or 1 with a warning on a system that has no workers."""
    if count > 1 and not HAS_WORKERS:
        warnings.warn("workers: on this system all work is done in one process", stacklevel=2)
        return 1
    return count


def pickled(value: Any, what: str) -> bytes:
    """`value` packed for a worker, closures and lambdas included. `what` names it in the error."""
    try:
        packed: bytes = cloudpickle.dumps(value)
    except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"workers: {what} must pickle to reach another process: {error}") from None
    return packed


class _Lookup(NamedTuple):
    """A worker's request for a name in the script, such as a world registered as `__main__:X`."""

    name: str


class Worker:
    """Holds an object `packed` by `pickled`, and inherits the open `descriptors`.

    `send` a call, do other work, then `receive` its outcome. The process ends with `stop`, when
    this object is collected, or when the process that started it ends.
    """

    def __init__(self, packed: bytes, descriptors: Sequence[int] = ()) -> None:
        ours, theirs = socket.socketpair()
        self._channel = _Channel(ours)
        settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OMP_NUM_THREADS": "1"}
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno()), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                env=os.environ | settings,
                pass_fds=[theirs.fileno(), *descriptors],
                process_group=0,  # so that Ctrl-C reaches the caller alone
            )
        self.stop = weakref.finalize(self, _stop, self._process, self._channel, os.getpid())
        # Sent with the first call, so that several workers can start side by side.
        self._first_message = pickle.dumps((WORLDS, packed))
        self._answer: tuple[Any, Exception | None] | None = None

    def send(self, method: str, *arguments: Any) -> None:
        message, self._first_message = self._first_message + pickle.dumps((method, arguments)), b""
        with contextlib.suppress(ConnectionError):  # `receive` reports it
            self._channel.send(message)

    def receive(self) -> Any:
        """What the call returned. What it raised is raised here."""
        while self._answer is None:
            self._read_message()
        (outcome, error), self._answer = self._answer, None
        if error is not None:
            raise error
        return outcome

    def _read_message(self) -> None:
        """Keep the call's answer, or reply to a lookup that the worker makes on the way to it."""
        try:
            message = self._channel.receive()
        except _HUNG_UP:
            code = self._process.wait()
            raise RuntimeError(f"a worker process ended with exit code {code}") from None
        if isinstance(message, _Lookup):
            value = getattr(sys.modules["__main__"], message.name, None)
            self._channel.send(pickled(value, f"the script's {message.name}"))
        else:
            self._answer = message

    @staticmethod
    def first_to_answer(workers: Collection["Worker"]) -> "Worker":
        """Wait until one of these busy workers has an outcome to `receive`."""
        by_descriptor = {worker._channel.fileno(): worker for worker in workers}
        watch = select.poll()
        for descriptor in by_descriptor:
            watch.register(descriptor, select.POLLIN)
        while True:
            for descriptor, _ in watch.poll():
                worker = by_descriptor[descriptor]
                worker._read_message()
                if worker._answer is not None:
                    return worker


class _Channel:
    """Pickles over a socket. A step can be under a millisecond, so every message counts."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(True)  # whatever default timeout the program has set
        self._end, self.send, self.fileno = end, end.sendall, end.fileno
        self._incoming = os.fdopen(end.fileno(), "rb", closefd=False)
        self._watch = select.poll()
        self._watch.register(end, select.POLLIN)

    def receive(self) -> Any:
        # Waking from sleep can take a good part of a step, so a short wait is spent spinning.
        until = time.perf_counter() + SPIN_SECONDS
        while not self._watch.poll(0) and time.perf_counter() < until:
            os.sched_yield()
        return pickle.load(self._incoming)

    def close(self) -> None:
        self._incoming.close()
        self._end.close()


def _stop(process: "subprocess.Popen[bytes]", channel: _Channel, owner: int) -> None:
    if os.getpid() == owner:  # a forked copy must leave its parent's worker alone
        process.kill()
        process.wait()
    channel.close()


def serve() -> None:
    """The worker's side."""
    descriptor, parent = map(int, sys.argv[1:])  # the parent may have ended by now
    channel = _Channel(socket.socket(fileno=descriptor))
    threading.Thread(target=_exit_with_parent, args=[parent], daemon=True).start()
    vars(sys.modules["__main__"])["__getattr__"] = partial(_from_script, channel)
    with contextlib.closing(channel), contextlib.suppress(*_HUNG_UP):
        worlds, packed = channel.receive()
        WORLDS.update(worlds)  # a user's own worlds are registered only where they were imported
        held = None
        while True:
            method, arguments = channel.receive()
            try:
                held = held or pickle.loads(packed)
                answer = pickle.dumps((getattr(held, method)(*arguments), None))
            except Exception as error:
                answer = _packed_error(error)
            channel.send(answer)


def _exit_with_parent(parent: int) -> None:
    """An idle worker sees its socket close, but one in a long call would run on."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _from_script(channel: _Channel, name: str) -> Any:
    """An attribute of the worker's `__main__`, fetched from the caller's on first use."""
    if not name.startswith("__"):
        channel.send(pickle.dumps(_Lookup(name)))
        if (value := channel.receive()) is not None:
            setattr(sys.modules["__main__"], name, value)
            return value
    raise AttributeError(f"the script defines no {name!r}")


def _packed_error(error: Exception) -> bytes:
    origin = "In a worker process:\n" + "".join(traceback.format_exception(error))
    error.add_note(origin)
    try:
        answer: bytes = cloudpickle.dumps((None, error))
        pickle.loads(answer)
    except Exception:  # not every exception survives pickling
        answer = pickle.dumps((None, RuntimeError(origin)))
    return answer
