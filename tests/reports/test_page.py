import json

import pytest
from PIL import Image

import voltarena
from voltarena.envs.registry import SCENARIOS
from voltarena.reports.formats import number

SMALL = [name for name in SCENARIOS if name.endswith("-small")]


def test_an_evaluation_shows_its_figures_and_replays_every_policy(copied, cli, read_page):
    folder = copied("evaluate")
    code, out, err = cli("report", folder)
    assert (code, err) == (0, "") and str(folder / "report.html") in out
    page, result = read_page(folder / "report.html"), voltarena.load_result(folder)
    for entry in result["policies"].values():
        assert all(number(at).replace("-", "−") in page.text for at in entry["return"].values())
        assert f"−{-entry['accounts']['energy']:.0f}" in page.text
    assert "full share" in page.text
    (replay,) = page.replays
    first_returns = [entry["returns"][0] for entry in result["policies"].values()]
    assert sorted(track["returns"][-1] for track in replay["tracks"]) == pytest.approx(
        sorted(first_returns), abs=0.01
    )
    assert all(link.startswith(("data:", "#")) for link in page.values("src") + page.values("href"))


def test_names_stay_text_and_name_no_file_outside_the_folder(
    copied, cli, read_page, hostile, tmp_path
):
    out, plots = tmp_path / "else" / "page.html", tmp_path / "plots"
    code, printed, _ = cli("report", copied("evaluate"), "--out", out, "--png", plots, "--json")
    page = read_page(out)
    assert code == 0 and hostile in page.text and not page.values("onerror")
    assert page.csv().splitlines()[1].startswith("\"'=1+1")
    assert sorted(json.loads(printed)["pictures"]) == sorted(map(str, plots.iterdir()))
    assert Image.open(plots / "gaps.png").width > 600


def test_a_training_report_replays_the_agent_beside_the_rule(copied, read_page):
    folder = copied("train")
    page, result = read_page(voltarena.report(folder)), voltarena.load_result(folder)
    assert "curve" in page.values("alt")
    assert "best agent" in page.text and "at-once" in page.text
    assert len(page.replays[0]["tracks"]) == 2
    assert number(result["best"]["mean"]).replace("-", "−") in page.text


def test_a_benchmark_report_has_scores_money_and_a_replay(copied, read_page, hostile):
    page = read_page(voltarena.report(copied("benchmark")))
    assert {"scores", "wins", "gaps", "money"} <= set(page.values("alt"))
    assert "rule (at-once)" in page.text and hostile in page.text
    assert len(page.replays[0]["tracks"]) == 2


def test_a_sweep_report_draws_the_curves_that_are_left(copied, read_page):
    folder = copied("sweep")
    next(folder.glob("*-1/result.json")).unlink()
    page = read_page(voltarena.report(folder))
    assert page.values("alt")[:2] == ["gaps", "curves"]
    assert "1 of 2 runs' folders are missing" in page.text


def test_a_siting_report_replays_the_layouts(copied, read_page):
    def two_methods(result):
        kept = ("surrogate", "none")
        result |= {"winner": kept[0], "methods": {name: result["methods"][name] for name in kept}}

    page = read_page(voltarena.report(copied("site", two_methods)))
    assert {"map", "convergence", "money"} <= set(page.values("alt"))
    sited, bare = page.replays[0]["tracks"]
    assert sum(map(len, sited["places"])) > sum(map(len, bare["places"]))


def test_a_reproduction_report_has_the_published_figures(cli, tmp_path, read_page):
    listed = json.loads(cli("reproduce", "ma", "--list", "--json")[1])["experiments"]
    rows = json.loads(
        cli("reproduce", listed[0]["name"], "--quick", "--out", tmp_path, "--json")[1]
    )
    page = read_page(voltarena.report(tmp_path))
    assert "not comparable" in page.text
    assert all(row["figure"] in page.text for row in rows["rows"])


@pytest.mark.parametrize("scenario", SMALL)
def test_every_world_has_pictures_and_a_replay(scenario, tmp_path, read_page):
    result = voltarena.evaluate(scenario, ["rule"], 1, time_limit=1)
    result.replays = {"rule": result.replays["rule"]}
    page = read_page(voltarena.report(result, tmp_path / "report.html"))
    assert sum(name.startswith("rule: ") for name in page.values("alt")) >= 2
    assert "No replay" not in page.text and "are missing" not in page.text
    (track,) = page.replays[0]["tracks"]
    assert track["returns"][-1] == pytest.approx(result["policies"]["rule"]["returns"][0], abs=0.01)


def test_the_page_goes_nowhere_that_would_lose_a_file(copied, cli, depot):
    folder = copied("evaluate")
    before = (folder / "result.json").read_bytes()
    code, _, err = cli("report", folder, "--out", folder / "result.json")
    assert code == 2 and "not an HTML file" in err
    assert (folder / "result.json").read_bytes() == before
    with pytest.raises(voltarena.InputError, match="not stored in a folder"):
        voltarena.report(voltarena.evaluate(depot, "random", 1))
