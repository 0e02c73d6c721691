"""Tell a cut-off file by its container."""

from __future__ import annotations

import os
import struct
from typing import BinaryIO


def lacks_its_end(file: BinaryIO) -> bool:
    """Whether the container's own framing shows a cut, which FFmpeg passes over in silence."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(32).ljust(32, b"\0")
    if head[:4] in (b"RIFF", b"FORM", b"RF64"):
        (stated,) = struct.unpack_from(
            *{b"RIFF": ("<I", head, 4), b"FORM": (">I", head, 4), b"RF64": ("<Q", head, 20)}[head[:4]]
        )
        streamed = 0x7FFF0000 <= stated <= 0x80010000 or stated >= 0xFFFFFF00  # Written to a pipe, length unknown.
        return size + 16 < stated and not streamed
    if head[:4] == b"OggS":
        file.seek(max(0, size - 66000))
        last_page = file.read().rpartition(b"OggS\0")[2]
        return not (last_page and last_page[0] & 4)
    position = 0
    while head[4:8] == b"ftyp" and position + 8 <= size:
        file.seek(position)
        if (box := int.from_bytes(file.read(4))) < 8:
            break
        position += box
    return position > size
