import os
import shutil
import subprocess
import sys

CALLER = """
from callee import value
from voltarena.envs.compile import kernel

@kernel
def doubled():
    return 2 * value()

print(doubled())
"""
CALLEE = "from voltarena.envs.compile import kernel\n@kernel\ndef value():\n    return {}\n"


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
