"""Users' text, made fit for any file."""

from __future__ import annotations

import re
import unicodedata

SOFTWARE = "mimt"
"""How a MusicXML file names the program that wrote it."""
LONGEST_NAME_BYTES = 120
DEVICE_NAME = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
"""The names that Windows takes for a device, whatever their extension."""


def one_line(text: str) -> str:
    """The text without the control characters and stray bytes that XML forbids and terminals obey."""
    kept = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" else c for c in text)
    return " ".join(kept.split())


def file_name(text: str) -> str:
    """The text as the name of one visible file on any system, without an extension. Empty if nothing is left."""
    name = one_line(re.sub(r'[\\/:*?"<>|]', " ", text)).encode()[:LONGEST_NAME_BYTES].decode(errors="ignore")
    name = name.lstrip(". -").rstrip(". ")
    return f"_{name}" if DEVICE_NAME.match(name) else name
