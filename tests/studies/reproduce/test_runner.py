"""`voltarena reproduce`: every real experiment at its quick size, and the command on toy ones."""

import csv
import json

import numpy as np
import pytest

from voltarena.reports import reproduction
from voltarena.studies.reproduce import runner
from voltarena.studies.reproduce.experiment import Experiment, Row


@pytest.mark.parametrize("experiment", runner.select(), ids=lambda experiment: experiment.name)
def test_every_experiment_runs_quickly_and_draws(experiment):
    assert runner.select([experiment.name]) == [experiment]
    finding = runner.run(experiment, quick=True)
    labels = [row.figure for row in finding.rows]
    assert len(set(labels)) == len(labels)
    assert any(row.ours is not None for row in finding.rows)
    assert reproduction.figure_of(finding).axes


def test_an_interval_is_as_wide_as_the_standard_error_says():
    samples = np.random.default_rng(0).normal(10, 3, 400)
    (row,) = runner.run(Experiment("toy", "A toy", lambda quick: [Row("x", None, samples)])).rows
    reach = 1.96 * samples.std() / np.sqrt(400)
    assert (row.ours, row.samples) == (pytest.approx(samples.mean()), 400)
    assert [row.ours - row.low, row.high - row.ours] == pytest.approx([reach, reach], rel=0.1)


def test_an_author_stands_for_their_own_experiments_alone():
    ma, ma_xie = ({each.name for each in runner.select([name])} for name in ("ma", "Ma_Xie"))
    assert "ma-table-3" in ma
    assert "ma-xie-table-2" in ma_xie
    assert not ma & ma_xie


def test_table_b2_is_matched_to_the_papers_rounding():
    rows = runner.run(*runner.select(["ma-table-b2"])).rows
    waits = [row for row in rows if "wait" in row.figure]
    assert sum(row.ours for row in waits) == pytest.approx(sum(row.published for row in waits))
    assert all(
        row.ours == pytest.approx(row.published, abs=0.05) for row in rows if row not in waits
    )


@pytest.fixture
def toys(monkeypatch):
    """Two experiments. The list records their runs, and Ctrl-C is pressed in the second run."""
    runs = []

    def toy(name):
        def run(quick):
            runs.append(name)
            if len(runs) == 2:
                raise KeyboardInterrupt
            yield Row("wait, mean (min)", 2.5, [1, 3, np.nan], note="fitted")
            yield Row("two cars: cost", None, [7], "cost", x=2)
            yield Row("unsolved", 4, [])

        return Experiment(name, "A toy", run, "cars")

    both = (toy("ma-first"), toy("ma-second"))
    monkeypatch.setattr(runner, "experiments_of", lambda author: both * (author == "ma"))
    return runs


def test_rows_come_as_json_csv_and_a_plot(cli, toys, tmp_path):
    code, out, _ = cli("reproduce", "ma-first", "--json", "--out", tmp_path)
    wait, cost, unsolved = json.loads(out)["rows"]
    expected = {"experiment": "ma-first", "published": 2.5, "ours": 2, "low": 1, "high": 3}
    assert (code, wait | expected) == (0, wait)
    assert wait["note"] == "fitted; no value in 1 of 3"
    assert (cost["ours"], cost["low"], unsolved["ours"]) == (7, None, None)
    saved = next(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert (saved["figure"], saved["ours"]) == ("wait, mean (min)", "2.0")
    assert (tmp_path / "ma-first.png").read_bytes().startswith(b"\x89PNG")


def test_ctrl_c_keeps_what_has_finished_and_resume_does_the_rest(cli, toys, tmp_path):
    code, out, _ = cli("reproduce", "--out", tmp_path)
    assert code == 130
    assert "wait, mean (min)" in out
    assert "1 of 2 finished" in out
    assert cli("reproduce", "--resume", "--out", tmp_path)[0] == 0
    assert toys == ["ma-first", "ma-second", "ma-second"]
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 1 + 2 * 3


def test_a_quick_or_damaged_result_does_not_count_as_finished(cli, toys, tmp_path):
    assert "not comparable" in cli("reproduce", "ma-first", "--quick", "--out", tmp_path)[1]
    assert list(runner.stored(tmp_path, quick=True)) == ["ma-first"]
    assert not runner.stored(tmp_path, quick=False)
    path = tmp_path / "ma-first.json"
    path.write_bytes(path.read_bytes()[:200])
    assert not runner.stored(tmp_path, quick=True)


def test_list_runs_nothing_and_a_wrong_name_gets_the_nearest(cli, toys):
    assert cli("reproduce", "--list")[1].split()[::3] == ["ma-first", "ma-second"]
    code, _, errors = cli("reproduce", "ma-frist")
    assert (code, toys) == (2, [])
    assert "Did you mean 'ma-first'" in errors
