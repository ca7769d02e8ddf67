import pytest

from voltarena.envs.loading import load_scenario
from voltarena.envs.registry import SCENARIOS


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_written_scenario_is_the_one_it_started_from(cli, tmp_path, name):
    path = tmp_path / f"{name}.yaml"
    assert cli("init", name, "--out", str(path))[0] == 0
    assert load_scenario(path) == load_scenario(name)


def test_every_field_has_its_description(cli):
    text = " ".join(cli("init", "carsharing", "--out", "-")[1].replace("#", "").split())
    scenario = load_scenario("carsharing-small")
    for block in (scenario.fleet, scenario.costs):
        for name, field in type(block).model_fields.items():
            assert f"{name}:" in text
            assert field.description in text


def test_a_named_file_is_found_beside_the_scenario(cli, tmp_path):
    path = tmp_path / "town" / "mine.yaml"
    cli("init", "commuter", "--out", str(path))
    text = path.read_text(encoding="utf-8").replace("file: null", "file: data.csv")
    path.write_text(text.replace("# gaps: refuse", "gaps: fill"), encoding="utf-8")
    prices = load_scenario(path).prices
    assert (prices.file, prices.gaps) == (str(path.resolve().with_name("data.csv")), "fill")


def test_an_edited_file_is_replaced_only_by_force(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "commuter.yaml").write_text("mine")
    code, _, err = cli("init", "commuter")
    assert (code, path.read_text()) == (2, "mine")
    assert "--force" in err
    assert cli("init", "commuter", "--force")[0] == 0
    assert load_scenario(path).world == "commuter"


def test_an_unknown_world_names_the_nearest(cli):
    assert "Did you mean 'commuter'" in cli("init", "comuter")[2]
