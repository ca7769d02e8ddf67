"""The manual's snippets, commands, links and generated tables, and the examples, are all true."""

import re
import runpy
import shlex

import pytest
import typer

from docs.generate import PAGES, ROOT, regenerated
from voltarena.cli.main import app
from voltarena.envs.registry import WORLDS


def name_of(page):
    return page.relative_to(ROOT).as_posix()


every_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def snippets(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(snippets(page, "bash|sh|console|shell")).replace("\\\n", " ").splitlines()
    words = [shlex.split(line.removeprefix("$ "), comments=True) for line in lines]
    return [line[1:] for line in words if line and line[0].endswith("voltarena")]


def pages_with(finder):
    return pytest.mark.parametrize("page", [p for p in PAGES if finder(p)], ids=name_of)


@every_page
def test_generated_tables_are_current(page):
    assert regenerated(page.read_text()) == page.read_text(), "run `make docs`"


@every_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pages_with(lambda page: snippets(page, "python"))
def test_python_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for snippet in snippets(page, "python"):
        exec(compile(snippet, page.name, "exec"), namespace)
    assert "voltarena" in "".join(snippets(page, "python"))


@pages_with(commands)
def test_commands_have_real_names_and_options(page):
    group = typer.main.get_command(app)
    for name, *arguments in commands(page):
        assert group.commands[name].make_context(name, arguments).params


@pytest.mark.parametrize("page", [ROOT / "README.md", ROOT / "docs" / "tutorial.md"], ids=name_of)
def test_a_new_users_commands_run_in_order(page, cli, tmp_path, monkeypatch):
    """Training, tuning and evaluation are cut short; everything else runs as it is written."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    shorter = {"train": ["--minutes", "0.001"], "evaluate": ["--episodes", "2"]}
    shorter["benchmark"] = ["--episodes", "2", "--workers", "1"]
    shorter["tune"] = ["--generations", "1", "--episodes", "2", "--workers", "1"]
    assert commands(page)
    for name, *arguments in commands(page):
        code, _, errors = cli(name, *arguments, *shorter.get(name, []))
        assert code == 0, errors


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_each_example_prints_its_comparison(example, capsys, monkeypatch):
    """`make examples` runs those whose libraries need an environment of their own."""
    library = example.stem.partition("_")[0].replace("rllib", "ray")
    if library in ("torchrl", "benchmarl", "tianshou", "ray"):
        pytest.importorskip(library)
    monkeypatch.setattr("sys.argv", [str(example)])
    try:
        runpy.run_path(str(example), run_name="__main__")
    finally:
        WORLDS.pop("depot", None)
    assert "gap (%)" in capsys.readouterr().out
