import copy
import json

import pytest

from voltarena.errors import InputError
from voltarena.reports import contents
from voltarena.reports.dataframes import frame_of
from voltarena.reports.stored import checked, stored_result
from voltarena.reports.tables import tables_of


def test_a_cut_result_is_refused_by_name(copied, cli):
    path = copied("evaluate") / "result.json"
    path.write_bytes(path.read_bytes()[:300])
    code, _, err = cli("report", path.parent)
    assert code == 2 and str(path) in err
    assert not (path.parent / "report.html").exists()


def test_a_folder_without_a_result_says_what_writes_one(cli, tmp_path):
    code, _, err = cli("report", tmp_path)
    assert code == 2 and "--out" in err


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda result: result["policies"]["random"]["return"].pop("low"), "random.return.low"),
        (lambda result: result["policies"]["random"].update(returns=["1"]), "random.returns.0"),
        (lambda result: result["seeds"].pop(), "seeds"),
        (lambda result: result.update(policies={}), "policies"),
        (lambda result: result.update(kind="evalute"), "Did you mean 'evaluate'"),
        (lambda result: result.update(format=99), "newer Voltarena"),
    ],
)
def test_an_edited_result_is_refused_with_its_field(copied, cli, change, named):
    code, _, err = cli("report", copied("evaluate", change))
    assert code == 2 and "result.json" in err and named in err


def fields_of(value, path=()):
    """The path of each field, with the first item standing for a list."""
    if isinstance(value, dict | list) and path[-1:] not in (("settings",), ("versions",)):
        for key in value if isinstance(value, dict) else range(len(value[:1])):
            yield (*path, key)
            yield from fields_of(value[key], (*path, key))


@pytest.mark.parametrize("kind", ["evaluate", "train", "benchmark", "sweep", "site"])
def test_whatever_passes_the_check_can_be_tabulated(copied, kind):
    """Each field is removed in turn, and then replaced by a value of another type."""
    whole = json.loads((copied(kind) / "result.json").read_bytes())
    if kind == "site":
        whole["map"] = {name: points[:1] for name, points in whole["map"].items()}
    refused = 0
    for *parents, key in fields_of(whole):
        parent = whole
        for step in parents:
            parent = parent[step]
        original = copy.copy(parent)
        for replacement in ([], [None], ["text"]):
            if replacement:
                parent[key] = replacement[0]
            else:
                del parent[key]
            try:
                result = checked(whole)
            except InputError:
                refused += 1
            else:
                assert tables_of(result) and len(frame_of(result))
            parent.clear()
            (parent.update if isinstance(parent, dict) else parent.extend)(original)
    assert refused > 30


def test_an_undefined_gap_is_said_to_be_undefined(copied):
    def without_gaps(result):
        for entry in result["policies"].values():
            entry["gap"] = dict.fromkeys(entry["gap"])

    facts = contents.contents_of(stored_result(copied("evaluate", without_gaps))).facts
    assert facts[-1].value == "undefined"
