import json
from pathlib import Path

import pytest

from voltarena.data.readers import import_file
from voltarena.data.source import Source


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes or a JSON document to a file, and gives its path."""

    def write(content, name="file.csv"):
        if isinstance(content, dict | list):
            content = json.dumps(content)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def untidy():
    """The content of a small synthetic file, in a layout that is easy to misread."""
    return lambda name: (Path(__file__).parent / "untidy" / name).read_bytes()


@pytest.fixture
def read(save):
    """Imports some content, and gives the record and the summary."""

    def read(kind, content, *arguments, **options):
        imported = import_file(kind, Source(file=str(save(content)), **options), *arguments)
        return imported.record, imported.report.summary()

    return read
