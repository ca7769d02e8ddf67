"""YAML and JSON documents, read leniently, within limits on size, depth and aliases."""

import gc
import json
import logging
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import yaml

from voltarena.data.files import MEGABYTE, as_utf8, check_size, read_bytes
from voltarena.errors import InputError

log = logging.getLogger(__name__)

MAX_YAML_BYTES = 1 * MEGABYTE
MAX_YAML_VALUES = 100_000  #: with every alias written out
MAX_JSON_BYTES = 200 * MEGABYTE
MAX_DEPTH = 32

_TOO_DEEP = f"nested too deeply: the limit is {MAX_DEPTH} levels"
_TAG = "tag:yaml.org,2002:"


def read_yaml(path: Path) -> Any:
    return parse_yaml(_read_text(path, MAX_YAML_BYTES).decode(), path)


def read_json(path: Path) -> Any:
    return parse_json(_read_text(path, MAX_JSON_BYTES), path)


def check_format(document: Any, newest: int, path: Path) -> None:
    """Refuse a document from a later release. Other faults are left to its validation."""
    found = document.get("format") if isinstance(document, dict) else None
    if isinstance(found, int) and found > newest:
        raise InputError(f"{path}: format: {found} needs a newer Voltarena")


def _read_text(path: Path, max_bytes: int) -> bytes:
    content, guessed = as_utf8(path, read_bytes(path, max_bytes), None)
    if guessed:
        log.warning("%s: is not UTF-8 and was read as %s; save it as UTF-8.", path, guessed)
    return content


def parse_yaml(text: str, origin: object) -> Any:
    """Plain values only. Unlike in YAML 1.1, `06:30`, `NO`, `010` and `2024-01-01` stay text.

    `1e3` is a number, and so is `0,25`. Keys are text, and none may be given twice.
    """
    check_size(origin, len(text), MAX_YAML_BYTES)
    text = re.sub("[\xa0\u202f]", " ", unicodedata.normalize("NFC", text)).replace("\u200b", "")
    text = re.sub(r"(?m)^[ \t]+(?=#|\r?$)", "", text)
    if not re.search(r"(?m)^\t* ", text):  # tabs have one meaning only where no line uses spaces
        text = re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text)
    try:
        _check_yaml_limits(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{origin}: {_explain(error, text)}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{origin}: is not valid YAML: {str(error).splitlines()[0]}") from None


def parse_json(content: bytes, origin: object, *, unique_keys: bool = True) -> Any:
    """JSON in UTF-8. Comments, trailing commas and no-break spaces are accepted."""
    if not content or content.isspace():
        raise InputError(f"{origin}: is empty")
    if _json_depth(content) > MAX_DEPTH:
        raise InputError(f"{origin}: {_TOO_DEEP}")
    hook = _without_repeats if unique_keys else None
    collecting = gc.isenabled()
    gc.disable()  # on a large document the collector would double the time, and find nothing
    try:
        try:
            return json.loads(content, strict=False, object_pairs_hook=hook)
        except json.JSONDecodeError:
            if len(content) > 20 * MEGABYTE:
                raise
            return json.loads(_strict_json(content), strict=False, object_pairs_hook=hook)
    except json.JSONDecodeError as error:
        cut = not error.doc[error.pos :].strip() or error.msg.startswith("Unterminated")
        cause = "the file is cut short" if cut else error.msg.lower()
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{origin}: is not valid JSON: {where}: {cause}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin}: {error}") from None
    finally:
        if collecting:
            gc.enable()


def _json_depth(content: bytes) -> int:
    unescaped = content.replace(b"\\\\", b"").replace(b'\\"', b"")
    others = bytes(set(range(256)) - set(b'"[]{}'))
    signs = np.frombuffer(unescaped.translate(None, others).replace(b'""', b""), np.uint8)
    brackets = signs[~np.logical_xor.accumulate(signs == ord('"')) & (signs != ord('"'))]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    return int(np.cumsum(2 * opens.astype(np.int8) - 1, dtype=np.int32).max(initial=0))


def _strict_json(content: bytes) -> bytes:
    for extra in (rb"//[^\n]*|/\*.*?(?:\*/|\Z)|\xc2\xa0", rb",(?=\s*+[\]}])"):
        # A string matches first and is put back, so that nothing inside one is touched.
        content = re.sub(rb'("(?:[^"\\]|\\.)*+"?)|' + extra, rb"\1", content, flags=re.DOTALL)
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"{key}: given twice; keep one")
    return mapping


def _yaml_error(cause: str, at: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=at.start_mark)


def _check_yaml_limits(text: str) -> None:
    """Measure the document as it would be with its aliases written out, without building it."""
    values = 0
    open_blocks: list[list[Any]] = []  # anchor, values before it, levels inside it
    anchored: dict[str | None, tuple[int, int]] = {}  # values, levels
    for event in yaml.parse(text, _Loader):
        levels = 0
        if getattr(event, "tag", None) not in (None, f"{_TAG}str"):
            raise _yaml_error("tags such as !!python are not read; write plain values", event)
        if isinstance(event, yaml.CollectionStartEvent):
            open_blocks.append([event.anchor, values, 0])
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, inside = open_blocks.pop()
            levels = inside + 1
            anchored[anchor] = values - before, levels
        elif isinstance(event, yaml.ScalarEvent):
            anchored[event.anchor] = 1 + len(event.value) // 100, 0
            values += anchored[event.anchor][0]
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise _yaml_error(f"the alias *{event.anchor} is unknown or contains itself", event)
            size, levels = anchored[event.anchor]
            values += size
        if open_blocks:
            open_blocks[-1][2] = max(open_blocks[-1][2], levels)
        if len(open_blocks) + levels > MAX_DEPTH:
            raise _yaml_error(_TOO_DEEP, event)
        if values > MAX_YAML_VALUES:
            limit = f"the limit is {MAX_YAML_VALUES:,} values, with aliases written out"
            raise _yaml_error(f"too large: {limit}", event)


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    number = error.problem_mark.line if error.problem_mark else 0
    line = "".join(text.splitlines()[number : number + 1])
    cause = ", ".join(filter(None, [error.context, error.problem]))
    if "nesting depth" in cause:  # the parser's own limit, which it can reach by looking ahead
        cause = _TOO_DEEP
    elif re.match(r" *\t", line):
        cause = "indented with a tab, where other lines use spaces; use spaces"
    elif "\\" in line and "double-quoted" not in cause and "quoted" in cause:
        cause += "; put a Windows path in single quotes"
    return f"line {number + 1}: {cause}"


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _yaml_error("a key must be a plain name", key)
            if key.value in lines and not getattr(node, "merged", False):
                raise _yaml_error(
                    f"{key.value}: given twice, first on line {lines[key.value]}", key
                )
            lines[key.value] = key.start_mark.line + 1
            if key.tag != f"{_TAG}merge":
                key.tag = f"{_TAG}str"
        return super().construct_mapping(node, deep)

    def flatten_mapping(self, node: Any) -> None:
        super().flatten_mapping(node)
        node.merged = True  # from here on, a key that overrides a merged one appears twice


for _kind, _pattern in {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": r"[-+]?(0|[1-9][0-9]*(_[0-9]+)*)",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|[0-9]+e[-+]?[0-9]+|\.inf)|\.nan",
    "comma": r"[-+]?(0,[0-9]+|[0-9]+,([0-9]{1,2}|[0-9]{4,}))",  # 1,234 could be a thousand
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"(?:{_pattern})$", re.I), None)
_Loader.add_constructor(f"{_TAG}comma", lambda _, node: float(node.value.replace(",", ".")))
