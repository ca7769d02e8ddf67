import json

import pytest

from voltarena.data.documents import MAX_DEPTH, parse_yaml, read_json, read_yaml
from voltarena.errors import InputError

YAML = "name: Köln\nfleet:\n  size: 3\n"
DOCUMENT = {"name": "Köln", "fleet": {"size": 3}}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_usual_encoding_gives_the_same_document(save, encoding):
    assert read_yaml(save(YAML.encode(encoding))) == DOCUMENT
    assert read_json(save(json.dumps(DOCUMENT, ensure_ascii=False).encode(encoding))) == DOCUMENT


def test_a_guessed_code_page_is_reported(save, caplog):
    text = "description: Зарядные станции в центре города"
    assert read_yaml(save(text.encode("cp1251"))) == {"description": text[13:]}
    assert "cp1251" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        YAML.replace("\n", "\r\n"),
        YAML.replace("\n", "\r"),
        YAML.replace("  ", "\t"),
        YAML.replace(" ", "\xa0"),
        f"```yaml\n{YAML}```\n",
        f"---\n\t\n{YAML}\x1a",
    ],
)
def test_yaml_as_people_save_it(save, text):
    assert read_yaml(save(text)) == DOCUMENT


def test_json_may_have_comments_and_trailing_commas(save):
    text = '// note\n{"url": "a//b,]", /* why */ "list": [1, 2,],}'
    assert read_json(save(text)) == {"url": "a//b,]", "list": [1, 2]}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("06:30", "06:30"),
        ("16:30", "16:30"),
        ("NO", "NO"),
        ("010", "010"),
        ("2024-01-01", "2024-01-01"),
        ("1,234", "1,234"),
        ("1e3", 1000.0),
        ("0,25", 0.25),
        ("1_000", 1000),
        ("TRUE", True),
        ("[1,5]", [1, 5]),
        ("", None),
    ],
)
def test_yaml_values_mean_what_they_look_like(text, value):
    parsed = parse_yaml(f"x: {text}", "test")["x"]
    assert parsed == value
    assert type(parsed) is type(value)


def test_aliases_and_merges_work():
    text = "a: &a {x: 1, y: 2}\nb: &b {<<: *a, y: 3}\nc: {<<: *b}"
    assert parse_yaml(text, "test")["c"] == {"x": 1, "y": 3}


def billion_laughs(levels, item="*a{}"):
    lines = [f"a{n}: &a{n} [{', '.join([item.format(n - 1)] * 9)}]" for n in range(1, levels)]
    return "\n".join(["a0: &a0 [x]", *lines])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (billion_laughs(12), "limit is 100,000 values"),
        ("a: &a [*a]", "contains itself"),
        ("[" * 100_000, "limit is 32 levels"),
        (
            "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(40)),
            "32 levels",
        ),
        ("#" * 1_000_001, "limit is 1 MB"),
        ("a: 1\nb: 2\na: 3", "line 3: a: given twice, first on line 1"),
        ("a: !!python/name:os.getcwd", "tags"),
        ("a:\n  b: 1\n\tc: 2", "line 3: indented with a tab"),
        ('file: "C:\\Users\\me.csv"', "single quotes"),
        ("[a]: 1", "plain name"),
        ("a: " + "9" * 5000, "not valid YAML"),
        ("a: 1\n---\nb: 2", "single document"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_yaml_is_refused_with_its_cause(save, text, cause):
    with pytest.raises(InputError, match=f"file.csv: .*{cause}"):
        read_yaml(save(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[" * 100_000, "limit is 32 levels"),
        ('{"a": 1, "a": 2}', "a: given twice"),
        ('{"a": [1, 2', "cut short"),
        ('{"a": 1\n"b": 2}', "line 2, column 1"),
        (" ", "is empty"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_json_is_refused_with_its_cause(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_json(save(text))


def test_depth_counts_brackets_only_outside_strings(save):
    deepest = "[" * MAX_DEPTH + json.dumps(['\\"[[[', "\\", "[["])[1:-1] + "]" * MAX_DEPTH
    assert read_json(save(deepest)) == json.loads(deepest)
    with pytest.raises(InputError, match="too deeply"):
        read_json(save(f"[{deepest}]"))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_json(tmp_path / "absent.json")
    with pytest.raises(InputError, match="is a folder"):
        read_yaml(tmp_path)
