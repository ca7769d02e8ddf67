import numpy as np
import pytest

import voltarena
from voltarena import InputError
from voltarena.envs.loading import merged
from voltarena.envs.seeds import draw_training_seeds, seeds_of, split_of


def test_a_file_lists_only_what_it_changes_and_keywords_win(depot, tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(f"extends: {depot}\npenalty: 30\nvans: 2\n")
    scenario = voltarena.load_scenario(path, vans=3)
    assert (scenario.name, scenario.world, scenario.penalty, scenario.vans) == (
        "mine",
        "depot",
        30,
        3,
    )


def test_field_names_may_be_typed_in_any_case(depot, tmp_path):
    (tmp_path / "mine.yaml").write_text(f"Extends: {depot}\nVANS: 2\nPenalty: 30\n")
    scenario = voltarena.load_scenario(tmp_path / "mine.yaml")
    assert (scenario.vans, scenario.penalty) == (2, 30)


def test_so_may_the_names_of_worlds_and_scenarios():
    assert voltarena.load_scenario("Commuter-Small", world="COMMUTER").name == "commuter-small"


def test_paths_are_relative_to_the_file_that_names_them(tmp_path, monkeypatch):
    (tmp_path / "city").mkdir()
    (tmp_path / "city" / "mine.yaml").write_text("extends: dial-a-ride-small\nchargers: plugs.csv")
    monkeypatch.chdir(tmp_path)
    scenario = voltarena.load_scenario("city/mine.yaml", {"prices.file": "prices.csv"})
    assert str(scenario.chargers.file) == str(tmp_path / "city" / "plugs.csv")
    assert str(scenario.prices.file) == str(tmp_path / "prices.csv")


def test_a_dotted_key_reaches_into_blocks_and_lists():
    base = {"a": {"b": 1, "c": 2}, "sites": [{"plugs": 1}, {"plugs": 2, "kw": 22}]}
    assert merged(base, {"a.b": 5, "sites.1.plugs": 4}) == {
        "a": {"b": 5, "c": 2},
        "sites": [{"plugs": 1}, {"plugs": 4, "kw": 22}],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extends: mine.yaml", "extends itself"),
        ("extends: dial-a-ride-smal", "Did you mean 'dial-a-ride-small'"),
        ("world: comuter", "Did you mean 'commuter'"),
        ("vans: 3", "world: missing"),
        ("- a list", "expected `field: value` lines"),
        ("format: 2\nworld: commuter", "needs a newer Voltarena"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=f"mine.yaml: .*{message}"):
        voltarena.load_scenario(tmp_path / "mine.yaml")


def test_the_seeds_that_learners_use_are_never_test_seeds():
    drawn = draw_training_seeds(np.random.default_rng(0), 1000)
    assert {split_of(seed) for seed in [0, 2**32 - 1, *drawn]} == {"train"}
    for split in ("validation", "test"):
        assert {split_of(seed) for seed in seeds_of(split, 50, start=7)} == {split}


def test_a_number_of_zones_is_no_path():
    fields = {"repositioning.zones": "8"}  # as `--set` gives it
    assert voltarena.load_scenario("dial-a-ride-small", fields).repositioning.zones == 8
