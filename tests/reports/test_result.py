import csv

import pytest

import voltarena
from voltarena.reports.charts import interval_chart
from voltarena.reports.formats import in_words
from voltarena.reports.style import plain, save_pngs
from voltarena.reports.text_table import side_by_side


def test_a_frame_has_a_row_for_each_policy_or_each_episode(copied, hostile):
    result = voltarena.load_result(copied("evaluate"))
    summary, episodes = result.to_frame().set_index("policy"), result.to_frame(episodes=True)
    assert list(summary.index) == [hostile, "random", "optimum"] and len(episodes) == 12
    means = episodes.groupby("policy", sort=False)["return"].mean()
    assert list(means) == pytest.approx(list(summary["return"]))
    assert list(summary.filter(like="accounts.").sum(axis=1)) == pytest.approx(list(means))
    assert summary.loc["random", "gap_low"] == result["policies"]["random"]["gap"]["low"]


@pytest.mark.parametrize(("kind", "rows"), [("benchmark", 9), ("sweep", 4), ("site", 8)])
def test_other_kinds_have_their_episodes_too(copied, kind, rows):
    frame = voltarena.load_result(copied(kind)).to_frame(episodes=True)
    assert len(frame) == rows and frame["seed"].min() == 2 * 10**10


def test_a_training_result_says_that_it_has_no_episodes(copied):
    with pytest.raises(voltarena.InputError, match="no single episodes"):
        voltarena.load_result(copied("train")).to_frame(episodes=True)


def test_csv_keeps_names_as_text_and_negative_numbers_as_numbers(depot, tmp_path):
    names = ["=1+1", "-2", "@x", "a\r=b", "c,d"]
    voltarena.evaluate(depot, dict.fromkeys(names, "at-once"), 1).to_csv(tmp_path / "x.csv")
    with (tmp_path / "x.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["policy"] for row in rows] == ["'=1+1", "'-2", "'@x", "a\r=b", "c,d"]
    assert all(float(row["return"]) < 0 for row in rows)


def test_a_benchmarks_csv_files_carry_versions_seeds_and_hashes(copied, hostile):
    folder = copied("benchmark")
    summary, episodes = (
        list(csv.DictReader((folder / name).read_text(encoding="utf-8").splitlines()))
        for name in ("summary.csv", "episodes.csv")
    )
    assert [row["policy"] for row in summary] == ["rule", "reference", f"'{hostile}"]
    assert [float(row["score"]) for row in summary[:2]] == pytest.approx([0, 1])
    assert {row["voltarena"] for row in summary + episodes} == {voltarena.__version__}
    assert len({(row["seed"], row["hash"]) for row in episodes}) == 3


def test_pictures_plot_the_results_own_figures(copied):
    result = voltarena.load_result(copied("evaluate"))
    pictures = result.pictures()
    dots = [line for line in pictures["returns"].axes[0].lines if line.get_marker() == "o"]
    means = sorted((entry["return"]["mean"] for entry in result["policies"].values()), reverse=True)
    assert [dot.get_xdata()[0] for dot in dots] == means
    bars = pictures["money"].axes[0].patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(sum(means))


def test_only_a_far_worse_policy_is_left_off_the_scale():
    def axis(*means):
        rows = {str(mean): {"mean": mean, "low": mean - 1, "high": mean + 1} for mean in means}
        (axes,) = interval_chart("", "", rows).axes
        return axes.get_xlim(), [text.get_text() for text in axes.texts]

    (low, _), texts = axis(10, 8, -900)
    assert low > 0 and {"−900", "◀ off scale"} <= set(texts)
    (_, high), _ = axis(900, 10, 8)
    assert high > 900


def test_pictures_warn_of_what_they_lack(copied):
    folder = copied("evaluate")
    (folder / "replays.npz").unlink()
    with pytest.warns(UserWarning, match="replays.npz"):
        assert "gaps" in voltarena.load_result(folder).pictures()


def test_names_that_differ_only_in_signs_or_case_get_their_own_files(tmp_path):
    from matplotlib.figure import Figure

    names = ["../a/map", "a/map", "A map", "é" * 300]
    paths = save_pngs(dict.fromkeys(names, Figure(figsize=(1, 1))), tmp_path)
    assert sorted(paths) == sorted(tmp_path.iterdir())
    assert len({path.name.lower() for path in paths}) == 4


def test_long_labels_keep_the_end_that_tells_them_apart():
    assert plain("runs/a-very-long-name-of-a-folder/seed-12", 20) == "runs/a…older/seed-12"


def test_a_row_of_figures_shares_its_decimals():
    figures = {"a": {"wait_min": 12.0, "rides": 3.0}, "b": {"wait_min": 0.26, "cost_per_kwh": 0.25}}
    assert side_by_side("metric", figures).rows == [
        ["wait (min)", "12.0", "0.3"],
        ["rides", "3", "-"],
        ["cost per kWh", "-", "0.250"],
    ]
    assert in_words("kwh") == "kWh"
