"""The files that make up one road network."""

import re
from pathlib import Path

from voltarena.errors import InputError

#: What each table's name ends in, before its suffixes.
_NAMES = {"edges": "edges?|links?", "nodes": "nodes?", "crs": "crs", "config": "config"}
_SUFFIXES = r"\.(csv|tsv|txt|xlsx?|ods|parquet|info)(\.gz|\.zip)?"


def main_file(path: Path) -> Path:
    """The file itself, or the table of edges if a folder or the table of nodes is named."""
    if path.is_dir():
        # FleetPy keeps a network's tables in a folder of their own.
        for folder in filter(Path.is_dir, (path, path / "base")):
            if len(found := _tables(folder, "edges")) > 1:
                raise InputError(f"{path}: holds {len(found)} tables of edges; name one")
            if found:
                return found[0]
        raise InputError(f"{path}: is a folder without a table such as edges.csv or link.csv")
    if path.is_file() and path in _tables(path.parent, "nodes"):
        return sibling(path, "edges") or path
    return path


def sibling(path: Path, part: str) -> Path | None:
    """The table of a `part` that belongs to another: `a_nodes.csv` for `a_edges.csv`."""
    own = (found for name in ("edges", "nodes") if (found := _match(path.name, name)))
    prefix = next((found[1] for found in own), None)
    tables = _tables(path.parent, part)
    same = [at for at in tables if (found := _match(at.name, part)) and found[1] == prefix]
    plain = [at for at in tables if (found := _match(at.name, part)) and not found[1]]
    return next(iter(same or plain), None)


def files_of(path: Path) -> list[Path]:
    """Every file that reading the network may open."""
    main = main_file(path)
    others = (sibling(main, part) for part in ("nodes", "crs", "config")) if main.is_file() else ()
    return [main, *filter(None, others)]


def _tables(folder: Path, part: str) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if _match(path.name, part))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def _match(name: str, part: str) -> re.Match[str] | None:
    return re.fullmatch(f"(?i)(.*?)({_NAMES[part]}){_SUFFIXES}", name)
