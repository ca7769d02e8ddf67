"""Small results of every kind, made once, and a way to read the page that they give."""

import base64
import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

import voltarena

#: Markup, a spreadsheet formula and a broken matplotlib formula, all in one label.
HOSTILE = '=1+1</script><img src=x onerror="window.hacked=1"> $\\frac{$ ../東京'


class Page(HTMLParser):
    """A report's visible text, the tags that it holds, and its replays' data."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.replays = "", [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        tag, attributes = self.tags[-1] if self.tags else ("", {})
        if attributes.get("type") == "application/json" and data.strip():
            self.replays.append(json.loads(data))
        elif tag not in ("script", "style"):
            self.text += data

    def values(self, attribute):
        return [found[attribute] for _, found in self.tags if attribute in found]

    def csv(self):
        (link,) = (link for link in self.values("href") if link.startswith("data:text/csv"))
        return base64.b64decode(link.partition(",")[2]).decode("utf-8-sig")


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """`stored(kind)` is a folder that holds a result of that kind. It needs the `depot` world."""
    root = tmp_path_factory.mktemp("results")
    scenario = str(Path(__file__).parents[2] / "examples" / "depot.yaml")

    def evaluate(out):
        policies = {HOSTILE: "at-once", "random": "random", "optimum": "optimum"}
        voltarena.evaluate(scenario, policies, 4, out=out, name=HOSTILE)

    def benchmark(out):
        from voltarena.evaluation.jobs import Workers
        from voltarena.evaluation.regenerate import regenerate_suite

        with Workers(1) as workers:
            regenerate_suite(root / "suite.json", [scenario], 3, workers, lambda *_: None)
        voltarena.benchmark({HOSTILE: "random"}, suite=root / "suite.json", out=out)

    budget = {"steps": 600, "num_worlds": 4, "validation_episodes": 3}
    search = {"layouts": 3, "days": 1, "fresh_days": 2}
    makers = {
        "evaluate": evaluate,
        "benchmark": benchmark,
        "train": lambda out: voltarena.train(scenario, out, **budget),
        "sweep": lambda out: voltarena.sweep([scenario], out, seeds=[0, 1], episodes=2, **budget),
        "site": lambda out: voltarena.site("dial-a-ride-small", 2, out=out, **search),
    }

    def folder(kind):
        if not (root / kind).exists():
            makers[kind](root / kind)
        return root / kind

    return folder


@pytest.fixture
def copied(stored, tmp_path, depot):
    """`copied(kind, change)` is the test's own copy, with `change` applied to its document."""

    def copy(kind, change=None):
        folder = shutil.copytree(stored(kind), tmp_path / kind)
        if change:
            document = json.loads((folder / "result.json").read_bytes())
            change(document)
            (folder / "result.json").write_text(json.dumps(document))
        return folder

    return copy
