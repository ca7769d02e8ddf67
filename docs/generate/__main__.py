"""`python -m docs.generate [PAGE]...` rewrites the generated parts of these pages, or of all."""

import sys
from pathlib import Path

from docs.generate import PAGES, regenerated
from voltarena.storage import write_atomically

for path in [Path(name) for name in sys.argv[1:]] or PAGES:
    text = path.read_text(encoding="utf-8")
    if (new := regenerated(text)) != text:
        write_atomically(path, new)
