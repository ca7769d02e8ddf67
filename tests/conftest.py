"""Kernels run with bounds checks here, and no test reads a plan cached outside its run."""

import os
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
WORLD_FOLDERS = {"dial_a_ride", "carsharing", "shared_charging", "commuter"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each world's own tests run first and in one process, so that no kernel compiles twice."""
    for item in items:
        folder = item.path.parent.name
        group = folder if folder in WORLD_FOLDERS else f"{folder}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: item.path.parent.name not in WORLD_FOLDERS)


@pytest.fixture(scope="session", autouse=True)
def private_plan_cache(tmp_path_factory):
    from voltarena.storage import cache_folder

    # Kernels are filed under a hash of their source, so sharing them is safe, and saves minutes.
    kernels = cache_folder() / "kernels"
    kernels.mkdir(parents=True, exist_ok=True)
    private = tmp_path_factory.mktemp("cache")
    (private / "kernels").symlink_to(kernels)
    os.environ["VOLTARENA_CACHE"] = str(private)


@pytest.fixture(scope="session", autouse=True)
def built_in_worlds_only():
    """Collecting a test file that imports the example registers its world for every test."""
    from voltarena.envs.registry import WORLDS

    WORLDS.pop("depot", None)


@pytest.fixture(scope="session")
def shared_file():
    """The path of a third-party file kept beside the checkout. Skips the test without it."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"{name} is not beside the checkout")
        return SHARED / name

    return find


@pytest.fixture
def depot(monkeypatch):
    """The example's tiny world, which needs no compilation and is known only during the test."""
    from examples import new_world
    from voltarena.envs.registry import WORLDS, WorldEntry

    entry = WorldEntry("examples.new_world:Depot", "examples.new_world:BASELINES")
    WORLDS.pop("depot", None)
    monkeypatch.setitem(WORLDS, "depot", entry)
    return str(new_world.SCENARIO)


@pytest.fixture
def cli(capsys):
    """Runs a `voltarena` command in this process. Gives its exit code, output and errors."""
    from voltarena.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
