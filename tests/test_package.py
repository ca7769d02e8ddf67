import json
import os
import shutil
import subprocess
import sys
import zipfile
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

from voltarena.envs.registry import SCENARIOS

ROOT = Path(__file__).parent.parent


def test_stepping_a_world_loads_no_heavy_library():
    program = f"""
import sys, voltarena
for name in {[name for name in SCENARIOS if name.endswith("-small")]}:
    env = voltarena.parallel_env(name)
    env.reset(seed=0)
    env.step({{agent: env.action_space(agent).sample() for agent in env.agents}})
print(sorted({{"torch", "ortools", "pandas", "matplotlib"}} & sys.modules.keys()))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_no_modules_import_each_other_even_inside_functions():
    graph = grimp.build_graph("voltarena", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # it raises on a cycle, and names it
    assert order.index("voltarena.reports.contents") < order.index("voltarena.reports.result")


def test_help_loads_no_world():
    program = "import sys, voltarena.cli.main; print({'numba', 'pydantic'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_the_wheel_holds_every_file_and_works_from_another_folder(tmp_path):
    source, site, work = (tmp_path / name for name in ("source", "site", "work"))
    shutil.copytree(ROOT / "voltarena", source / "voltarena", ignore=lambda *_: ["__pycache__"])
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    files = {p.relative_to(source).as_posix() for p in source.glob("voltarena/**/*") if p.is_file()}
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert files - set(wheel.namelist()) == set()
        wheel.extractall(site)

    program = """
import json, voltarena
voltarena.train("shared-charging-small", "run", steps=1, num_worlds=1, validation_episodes=1)
result = voltarena.evaluate("shared-charging-small", ["run", "pretrained"], 1, out="scores")
assert voltarena.solve("recharge-plan")["status"] == "optimal"
print(json.dumps([voltarena.__file__, str(voltarena.report("scores"))]))
"""
    work.mkdir()
    environment = os.environ | {"PYTHONPATH": str(site)}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=work, env=environment)
    module, report = json.loads(printed)
    assert Path(module).is_relative_to(site)
    assert "pretrained" in (work / report).read_text()
