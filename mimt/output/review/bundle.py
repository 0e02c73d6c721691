"""Join a page's JavaScript modules into one script, so that review.html is one file and nobody needs Node.

It knows only the plain forms: `import { a, b } from "./file.js";`, and `export` before a declaration. The modules of a
page end up in one scope, so no two may declare the same name at their top level. A browser refuses a script that does.
"""

from __future__ import annotations

import re
from pathlib import Path

IMPORT = re.compile(r'^import \{[\w\s,]+\} from "([^"]+)";\n', re.MULTILINE)
EXPORT = re.compile(r"^export ", re.MULTILINE)


def bundle(entry: Path) -> str:
    """The text of one module that does what `entry` and its imports do, in the order in which a browser runs them."""
    seen: set[Path] = set()
    texts: list[str] = []

    def add(module: Path) -> None:
        if module in seen:
            return
        seen.add(module)
        source = module.read_text("utf-8")
        for imported in IMPORT.findall(source):
            add((module.parent / imported).resolve())
        texts.append(EXPORT.sub("", IMPORT.sub("", source)))

    add(entry.resolve())
    return "\n".join(texts)
