"""The look that every plot shares, and plots as image files."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from voltarena.storage import write_atomically

INK, MUTED, FAINT = "#1b2430", "#5d6877", "#e3e7ec"
DPI = 140
MAX_LABEL = 26
STYLE: Any = {
    "axes.edgecolor": "#aab2bd",
    "axes.labelcolor": MUTED,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11.5,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "figure.titlesize": 11.5,
    "figure.titleweight": "bold",
    "grid.color": FAINT,
    "legend.frameon": False,
    "text.color": INK,
    "text.usetex": False,
    "xtick.color": "#aab2bd",
    "xtick.labelcolor": MUTED,
    "ytick.color": "#aab2bd",
    "ytick.labelcolor": MUTED,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; the page's tables show it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def plain(name: str, longest: int = MAX_LABEL) -> str:
    """A user's name as one short line, which matplotlib does not read as a formula."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(text) > longest:  # runs' folders tend to differ at their end
        text = f"{text[: longest // 3]}…{text[longest // 3 - longest + 1 :]}"
    return text.replace("$", r"\$")


@house_style()
def save_png(figure: Figure, path: Path, kind: str = "png") -> None:
    """Or in another `kind` of file that matplotlib writes."""
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=DPI)
    write_atomically(path, image.getvalue())


@house_style()
def as_webp(figure: Figure) -> tuple[bytes, tuple[int, int]]:
    """A lossless image that is smaller than a PNG, and its width and height."""
    figure.set_dpi(DPI)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    image = io.BytesIO()
    Image.frombytes("RGBA", size, pixels).save(image, "webp", lossless=True, method=1, quality=20)
    return image.getvalue(), size


def save_pngs(figures: Mapping[str, Figure], folder: Path) -> list[Path]:
    """A file for each figure, directly in `folder` whatever its name holds."""
    paths: dict[str, Path] = {}
    for name, figure in figures.items():
        stem = re.sub(r"[^\w+]+", "-", name).strip("-").encode()[-120:].decode(errors="ignore")
        while stem.casefold() in paths:
            stem += f"-{len(paths)}"
        paths[stem.casefold()] = folder / f"{stem}.png"
        save_png(figure, paths[stem.casefold()])
    return list(paths.values())
