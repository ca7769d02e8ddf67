import gc
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from voltarena.envs.compile import kernel
from voltarena.kernels.quick_compile import PROGRESS, QuickDispatcher

CALLER = """
from callee import value
from voltarena.envs.compile import kernel

@kernel
def doubled():
    return 2 * value()

print(doubled())
"""
CALLEE = "from voltarena.envs.compile import kernel\n@kernel\ndef value():\n    return {}\n"


def test_a_kernel_of_ours_serves_python_and_other_kernels_and_leaves_numba_as_it_was():
    from numba.core.types.functions import BaseFunction

    search = BaseFunction.get_call_type

    def checked_sum(values):
        if not len(values):
            raise ValueError("empty")
        return np.cumsum(values)[-1]

    inner = QuickDispatcher(checked_sum, {})
    outer = QuickDispatcher(lambda values: 2 * inner(values), {})
    assert (outer(np.arange(4)), outer(np.ones(3) / 2), inner(np.arange(4))) == (12, 3.0, 6)
    with pytest.raises(ValueError, match="empty"):
        outer(np.arange(0))
    assert BaseFunction.get_call_type is search
    assert gc.isenabled()


def test_compiling_shows_its_progress_every_few_seconds(monkeypatch, capsys):
    progress = type(PROGRESS)()
    for now in (0, 1, 2, 4):
        monkeypatch.setattr("time.monotonic", lambda now=now: now)
        progress.note(kernel)
    first, later = capsys.readouterr().err.splitlines()
    assert "first use" in first
    assert "compile, after 3 functions" in later


def test_the_kernel_cache_is_never_stale_and_mends_itself(tmp_path):
    def run(cache=tmp_path / "cache", folder=tmp_path):
        environment = os.environ | {"VOLTARENA_CACHE": str(cache)}
        command = [sys.executable, "-B", folder / "caller.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return int(done.stdout), "compiling" in done.stderr

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [run(), run()] == [(2, True), (2, False)]
    assert not (tmp_path / "__pycache__").exists()  # so a read-only install works
    copy = tmp_path / "elsewhere" / tmp_path.name
    copy.mkdir(parents=True)
    for name in ("caller.py", "callee.py"):
        shutil.copy(tmp_path / name, copy)
    assert run(folder=copy) == (2, False)

    (tmp_path / "callee.py").write_text(CALLEE.format(5))
    assert run() == (10, True)

    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(), run()] == [(10, True), (10, False)]
    assert run(cache=tmp_path / "caller.py" / "impossible")[0] == 10
