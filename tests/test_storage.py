import numpy as np
import pytest

from voltarena import InputError, storage


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "result.json"
    path.write_text("old")
    monkeypatch.setattr(storage.os, "fsync", full_disk)
    with pytest.raises(InputError, match=r"result\.json: cannot be written: No space"):
        storage.write_atomically(path, "new")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_json_is_strict():
    document = {"a": np.array([1.5, np.nan]), "b": np.int64(2), "c": (np.inf,)}
    assert storage.to_json(document, None) == '{"a": [1.5, null], "b": 2, "c": [null]}'


def test_a_fingerprint_sees_values_and_shapes_but_not_a_last_digit():
    values = np.array([[0.1, 0.2]])
    assert storage.fingerprint(values) == storage.fingerprint(np.nextafter(values, 1))
    others = values + 1e-4, values.T, {"a": values}, [values], ["ab", "c"], ["a", "bc"]
    assert len({storage.fingerprint(each) for each in (values, *others)}) == 7
