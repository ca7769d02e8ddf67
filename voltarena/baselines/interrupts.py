"""Stopping a native solver. Python would notice Ctrl-C only once the solver returns."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Answer = TypeVar("Answer")

#: How long a solver that was asked to stop may take to do so.
GRACE_S = 1.0
#: On some platforms a wait without a timeout hears no signal.
POLL_S = 0.2
#: OR-Tools cannot hold every number of seconds, so a longer time limit is cut to this.
MAX_LIMIT_S = 1e9


def interruptible(solve: Callable[[], Answer], stop: Callable[[], object] | None = None) -> Answer:
    """Run `solve`, which must release the GIL, while this thread listens for Ctrl-C.

    On Ctrl-C it calls `stop` and raises `KeyboardInterrupt`. A solver that cannot be stopped is
    left behind, and ends with the process.
    """
    outcome: Future[Answer] = Future()

    def work() -> None:
        try:
            outcome.set_result(solve())
        except BaseException as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=work, name="solver", daemon=True)
    try:
        worker.start()
        while worker.is_alive():
            worker.join(POLL_S)
    except KeyboardInterrupt:
        if stop is not None:
            stop()
            wait([outcome], GRACE_S)
        raise
    return outcome.result()
