"""Tables written for spreadsheets and for reading back."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from voltarena.storage import write_atomically


def inert(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, and never runs as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def write_clean(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    """UTF-8, commas, ISO times on the local clock. Columns without any value are left out."""
    frame = pd.DataFrame(dict(columns)).dropna(axis="columns", how="all")
    for name, values in columns.items():
        if values.dtype == object:
            frame[name] = list(map(inert, values))
    write_atomically(path, frame.to_csv(index=False, float_format="%.12g", lineterminator="\n"))
