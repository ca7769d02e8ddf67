"""Each public function documents its parameters, result and errors, with an example that runs."""

import doctest
import inspect
import sys

import gymnasium
import pettingzoo
import pytest

import voltarena
from docs.generate import ROOT
from docs.generate.api import public_objects, sections_of
from voltarena.envs.registry import SCENARIOS, WORLDS

OBJECTS = public_objects()


@pytest.mark.parametrize("path", [path for path in OBJECTS if inspect.isfunction(OBJECTS[path])])
def test_a_function_documents_its_parameters_result_errors_and_an_example(path):
    sections, signature = sections_of(OBJECTS[path]), inspect.signature(OBJECTS[path])
    assert [each.name.lstrip("*") for each in sections["parameters"]] == list(signature.parameters)
    assert ("returns" in sections) == (signature.return_annotation is not None)
    assert {"raises", "examples"} <= sections.keys()


def test_every_public_name_is_in_the_reference():
    pages = " ".join(page.read_text() for page in (ROOT / "docs" / "reference").glob("*.md"))
    assert OBJECTS.keys() - set(pages.split()) == set()


@pytest.fixture
def registries_restored():
    registries = [WORLDS, SCENARIOS, gymnasium.registry]
    registries += [pettingzoo.parallel_registry, pettingzoo.aec_registry]
    before = [set(registry) for registry in registries]
    yield
    for registry, names in zip(registries, before, strict=True):
        for name in registry.keys() - names:
            del registry[name]


@pytest.mark.parametrize("path", [path for path in OBJECTS if ">>>" in OBJECTS[path].__doc__])
def test_an_example_prints_what_it_says(path, tmp_path, monkeypatch, registries_restored):
    monkeypatch.chdir(tmp_path)
    names = {"voltarena": voltarena, "__name__": "__main__"}
    example = doctest.DocTestParser().get_doctest(OBJECTS[path].__doc__, names, path, None, 0)
    outcome = doctest.DocTestRunner().run(example, out=sys.stdout.write)
    assert outcome.attempted and not outcome.failed
