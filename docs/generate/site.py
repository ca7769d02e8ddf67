"""MkDocs hooks that bring the README and other files from outside `docs/` into the site.

The pages link to those files by their place in the repository, so that they work as plain Markdown.
"""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
#: Each file's page in the site.
OUTSIDE = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "LICENSE": "licence.txt.md",
    "CITATION.cff": "citation.txt.md",
    **{f"examples/{path.name}": f"examples/{path.name}.md" for path in ROOT.glob("examples/*.*")},
}
LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#\s]+")


def on_files(files: Files, config: Any) -> Files:
    for source, page in OUTSIDE.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        if not source.endswith(".md"):
            language = {".py": "python", "": "text"}.get(Path(source).suffix, "yaml")
            text = f"# {source}\n\n```{language}\n{text}```\n"
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    name = page.file.src_uri
    source = next((file for file, at in OUTSIDE.items() if at == name), f"docs/{name}")

    def in_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        target = OUTSIDE.get(target, target.removeprefix("docs/"))
        return posixpath.relpath(target, posixpath.dirname(name) or ".")

    # GitHub needs a bar in a table's code escaped, and MkDocs would show the backslash.
    markdown = re.sub(r"`[^`\n]+`", lambda code: code[0].replace("\\|", "|"), markdown)
    return LINK.sub(in_site, markdown) if source.endswith(".md") else markdown
