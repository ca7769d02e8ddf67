"""What cannot be replayed is left out with its reason, and the rest of the report stands."""

import sys
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import voltarena
from voltarena.reports import playback, sections
from voltarena.reports.contents import contents_of
from voltarena.reports.result import checked_result
from voltarena.reports.stored import stored_result


def outline(source):
    """The labels that are replayed, what is said to be missing, and the plots' names."""
    result = (
        checked_result(source) if isinstance(source, voltarena.Result) else stored_result(source)
    )
    contents = contents_of(result)
    (played,) = contents.playbacks()
    labels = [track.label for track in played.tracks]
    return labels, "\n".join(contents.problems()), set(contents.figures())


def test_the_users_policy_starts_beside_a_reference_that_was_not_listed(depot):
    result = voltarena.evaluate(depot, {"at-once": "at-once", "mine": "random"}, 2)
    assert outline(result)[:2] == (["mine", "optimum", "at-once"], "")


def test_a_lone_policy_gets_the_rule_beside_it(depot):
    assert outline(voltarena.evaluate(depot, "optimum", 2))[0] == ["optimum", "at-once"]


def test_policies_beyond_the_limit_are_named(copied, monkeypatch):
    monkeypatch.setattr(sections, "MAX_REPLAYED", 2)
    labels, problems, _ = outline(copied("evaluate"))
    assert len(labels) == 2 and "No replay of random" in problems


def test_commands_that_no_longer_earn_their_return_are_not_shown(copied, hostile):
    document = voltarena.load_result(copied("evaluate"))
    document["policies"]["optimum"]["returns"][0] += 1
    labels, problems, plots = outline(document)
    assert hostile in labels and "optimum" not in labels
    assert "No replay of optimum: its commands now earn" in problems and "money" in plots


def test_cut_replays_leave_the_rest_of_the_page(copied, cli, read_page):
    folder = copied("evaluate")
    (folder / "replays.npz").write_bytes((folder / "replays.npz").read_bytes()[:200])
    code, _, err = cli("report", folder)
    page = read_page(folder / "report.html")
    assert code == 0 and "replays.npz" in err and "replays.npz" in page.text
    assert not page.replays and "gaps" in page.values("alt")


def test_commands_of_another_shape_are_not_shown(copied):
    labels, problems, _ = outline(copied("evaluate", lambda at: at["settings"].update(vans=7)))
    assert not labels and "No replay of optimum" in problems


def test_a_data_file_that_moved_is_named(tmp_path):
    file = tmp_path / "plugs.csv"
    file.write_text("latitude,longitude,power_kw\n49.61,6.13,22\n49.62,6.10,50\n49.58,6.15,22\n")
    result = voltarena.evaluate("dial-a-ride-small", "rule", 1, chargers={"file": str(file)})
    file.unlink()
    labels, problems, plots = outline(result)
    assert not labels and str(file) in problems and "returns" in plots
    assert "chargers from plugs.csv" in contents_of(checked_result(result)).summary


def test_a_missing_agent_leaves_the_rule(copied):
    folder = copied("train")
    (folder / "policy.safetensors").unlink()
    labels, problems, plots = outline(folder)
    assert labels == ["at-once"] and "policy.safetensors" in problems and "curve" in plots


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("site", lambda result: result.update(policy="planted:Policy")),
        ("site", lambda result: result.update(policy="nearest+planted:Policy")),
        ("evaluate", lambda result: result["settings"].update(world="planted:Policy")),
    ],
)
def test_code_that_a_result_names_is_not_imported(copied, kind, change, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("Policy = None")
    monkeypatch.syspath_prepend(tmp_path)
    labels, problems, _ = outline(copied(kind, change))
    assert "planted" not in sys.modules
    assert not labels and "planted:Policy" in problems


def test_a_worlds_picture_that_cannot_be_drawn_is_the_only_loss(
    depot, monkeypatch, tmp_path, read_page
):
    from examples.new_world import Depot

    def pictures(world, index):
        good, bad = Figure(figsize=(1, 1)), Figure(figsize=(1, 1))
        bad.suptitle(r"$\frac{$")
        return {"bad": bad, "good": good}

    monkeypatch.setattr(Depot, "pictures", pictures)
    result = voltarena.evaluate(depot, "optimum", 1)
    page = read_page(voltarena.report(result, tmp_path / "report.html"))
    assert "The picture bad of optimum is missing" in page.text
    assert "optimum: good" in page.values("alt") and page.replays


def test_slow_solver_pictures_are_given_up_but_the_replay_is_not(copied, monkeypatch):
    from examples import new_world

    limits = []

    def pictures(episodes, index, time_limit):
        limits.append(time_limit)
        return {}

    monkeypatch.setattr(new_world, "BASELINES", replace(new_world.BASELINES, pictures=pictures))
    monkeypatch.setattr(playback, "SOLVER_SECONDS", 1e-12)
    labels, problems, _ = outline(copied("evaluate"))
    assert len(labels) == 3 and limits == [1e-12] * 2 and "takes too long" in problems
