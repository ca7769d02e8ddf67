import _thread
import threading

import pytest

from voltarena.baselines.interrupts import interruptible


def test_answers_and_errors_reach_the_caller():
    assert interruptible(lambda: 7) == 7
    with pytest.raises(ZeroDivisionError):
        interruptible(lambda: 1 / 0)


def test_ctrl_c_stops_the_solver_and_goes_on_up():
    stopped = threading.Event()

    def solve():
        _thread.interrupt_main()
        stopped.wait(30)

    with pytest.raises(KeyboardInterrupt):
        interruptible(solve, stopped.set)
    assert stopped.is_set()
