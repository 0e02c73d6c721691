"""Tell sound, MIDI and JSON apart by content, since extensions lie."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Literal

from mimt.reading.opening import open_input


def kind_of(path: Path) -> Literal["sound", "midi", "json"]:
    """What a file holds, by its first bytes. Whatever is neither MIDI nor JSON is taken for sound."""
    with open_input(path) as file:
        head = file.read(256)
    if head.startswith(b"MThd") or (head.startswith(b"RIFF") and head[8:12] == b"RMID"):
        return "midi"
    text = head.decode(json.detect_encoding(head), "replace").lstrip()
    is_text = "".join(text[:40].split()).isprintable() and "\ufffd" not in text[:40]
    return "json" if is_text and (text.startswith("{") or path.suffix.lower() == ".json") else "sound"
