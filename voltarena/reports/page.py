"""A result as one HTML file that works offline."""

import base64
import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from voltarena.errors import InputError
from voltarena.reports.contents import contents_of
from voltarena.reports.dataframes import as_csv, frame_of
from voltarena.reports.formats import with_minus
from voltarena.reports.frames import packed
from voltarena.reports.outline import Contents
from voltarena.reports.stored import CheckedResult
from voltarena.reports.style import as_webp, save_pngs
from voltarena.reports.text_table import Json
from voltarena.storage import write_atomically

ASSETS = Path(__file__).with_name("assets")
REPORT_NAME = "report.html"


class Report(NamedTuple):
    page: Path
    pngs: list[Path]
    #: What the page had to leave out, and why.
    problems: list[str]


def write_report(result: CheckedResult[Any], out: Path | None, png: Path | None) -> Report:
    """Write the page, by default into the result's folder, and every plot into the folder `png`."""
    out = out or result.folder
    if out is None:
        raise InputError(
            "out: this result is not stored in a folder, so name a file for its report"
        )
    if out.is_dir():
        out = out / REPORT_NAME
    elif out.exists() and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: exists and is not an HTML file; choose another name")
    contents = contents_of(result)
    write_atomically(out, _html(result.document, contents).encode(errors="replace"))
    return Report(out, save_pngs(contents.figures(), png) if png else [], contents.problems())


def _html(result: Json, contents: Contents) -> str:
    # Everything that the template prints is escaped, except our own style sheet and script.
    templates = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters |= {"packed": packed, "signed": with_minus, "yaml": _yaml}
    script = "\n".join(_asset(name) for name in ("map.js", "charts.js", "replay.js", "page.js"))
    return templates.get_template("page.html").render(
        contents=contents,
        images=_images(contents),
        kind=result["kind"],
        versions=result["versions"],
        csv=_base64(as_csv(frame_of(result)).encode("utf-8-sig")),
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _images(contents: Contents) -> dict[Figure, dict[str, str | int]]:
    """Each figure's `img` attributes. A world's figure that cannot be drawn is taken out."""
    images = {}
    for playback in contents.playbacks():
        for label, _, figures in playback.tracks:
            for name, figure in list(figures.items()):
                with playback.attempt(f"The picture {name} of {label} is missing"):
                    images[figure] = _image(figure)
                if figure not in images:
                    del figures[name]
    return images | {
        figure: _image(figure) for part in contents.sections for figure in part.figures.values()
    }


def _image(figure: Figure) -> dict[str, str | int]:
    content, (width, height) = as_webp(figure)
    return {"src": f"data:image/webp;base64,{_base64(content)}", "width": width, "height": height}


def _yaml(settings: object) -> str:
    return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, width=100)
