"""The parts of the manual that come from the code or from stored results.

A part stands between `<!-- generated: KIND ARGUMENTS -->` and `<!-- /generated -->`, where `KIND`
is one of the functions in `MAKERS`. `make docs` rewrites them all.
"""

import re
from collections.abc import Callable
from pathlib import Path

from docs.generate import api, results, settings, worlds

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(<!-- generated: ([^>]+) -->\n).*?(<!-- /generated -->)", re.DOTALL)
MAKERS: list[Callable[..., str]] = [
    api.documented,
    api.keys,
    results.measured,
    results.template,
    settings.commands,
    settings.fields,
    settings.recipe,
    worlds.added_features,
    worlds.roles,
    worlds.state,
    worlds.summary,
]


def regenerated(page: str) -> str:
    makers = {maker.__name__: maker for maker in MAKERS}

    def filled(block: re.Match[str]) -> str:
        kind, *arguments = block[2].split()
        return f"{block[1]}\n{makers[kind](*arguments)}\n{block[3]}"

    return BLOCK.sub(filled, page)
