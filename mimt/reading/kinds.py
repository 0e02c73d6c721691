"""Tell sound, MIDI and JSON apart by content, since extensions lie."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal

from mimt.reading.opening import open_input
from mimt.reading.text.decoding import unicode_text

HEAD_BYTES = 1024
BINARY = re.compile(r"[\0-\x08\x0e-\x19]")
"""No text has these, in any encoding."""


def kind_of(path: Path) -> Literal["sound", "midi", "json"]:
    """What a file holds, by its first bytes. Whatever is neither MIDI nor JSON is taken for sound."""
    with open_input(path) as file:
        head = file.read(HEAD_BYTES)
    if head.startswith(b"MThd") or (head.startswith(b"RIFF") and head[8:12] == b"RMID"):
        return "midi"
    text = unicode_text(head).lstrip()
    looks_like_json = text.startswith("{") or '"format_version"' in text or path.suffix.lower() == ".json"
    return "json" if looks_like_json and not BINARY.search(text) else "sound"
