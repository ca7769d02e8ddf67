"""The files that make up one road network or one feeder."""

import re
from pathlib import Path

from voltarena.errors import InputError

#: What each table's name ends in, before its suffixes.
_NAMES = {
    "edges": "edges?|links?",
    "nodes": "nodes?",
    "crs": "crs",
    "config": "config",
    "lines": "lines?|branch(?:es)?",
    "buses": "bus(?:s?es)?|nodes?",
}
_SUFFIXES = r"\.(csv|tsv|txt|xlsx?|ods|parquet|info)(\.gz|\.zip)?"


def main_table(path: Path, edges: str = "edges", nodes: str = "nodes") -> Path:
    """The file itself, or the table of `edges` if a folder or the table of `nodes` is named."""
    if path.is_dir():
        # FleetPy keeps a network's tables in a folder of their own.
        for folder in filter(Path.is_dir, (path, path / "base")):
            if len(found := _tables(folder, edges)) > 1:
                raise InputError(f"{path}: holds {len(found)} tables of {edges}; name one")
            if found:
                return found[0]
        raise InputError(f"{path}: is a folder without a table such as {edges}.csv")
    if path.is_file() and path in _tables(path.parent, nodes):
        return sibling(path, edges, (edges, nodes)) or path
    return path


def sibling(path: Path, part: str, pair: tuple[str, str] = ("edges", "nodes")) -> Path | None:
    """The table of a `part` that belongs to another: `a_nodes.csv` for `a_edges.csv`."""
    own = (found for name in pair if (found := _match(path.name, name)))
    prefix = next((found[1] for found in own), None)
    tables = _tables(path.parent, part)
    same = [at for at in tables if (found := _match(at.name, part)) and found[1] == prefix]
    plain = [at for at in tables if (found := _match(at.name, part)) and not found[1]]
    return next(iter(same or plain), None)


def files_of(path: Path, edges: str = "edges", nodes: str = "nodes") -> list[Path]:
    """Every file that reading the network may open."""
    main = main_table(path, edges, nodes)
    parts = (nodes, "crs", "config") if main.is_file() else ()
    others = (sibling(main, part, (edges, nodes)) for part in parts)
    return [main, *filter(None, others)]


def _tables(folder: Path, part: str) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if _match(path.name, part))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def _match(name: str, part: str) -> re.Match[str] | None:
    return re.fullmatch(f"(?i)(.*?)({_NAMES[part]}){_SUFFIXES}", name)
