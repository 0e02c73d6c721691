"""The pages of an Ogg file (RFC 3533).

A chained file, such as a recording of internet radio, holds whole streams one after another. FFmpeg stumbles where a
link has other settings than the first, so each is decoded as a file of its own.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import pairwise
from typing import BinaryIO, NamedTuple

CAPTURE = b"OggS\0"
HEADER_BYTES = 27
LARGEST_PAGE_BYTES = HEADER_BYTES + 255 + 255 * 255
OPENS_STREAM = 2


class _Page(NamedTuple):
    start: int
    stop: int
    opens_stream: bool


def _next_page(file: BinaryIO, start: int) -> int | None:
    file.seek(start)
    if file.read(len(CAPTURE)) == CAPTURE:
        return start
    while file.seek(start) == start and len(block := file.read(LARGEST_PAGE_BYTES)) >= len(CAPTURE):
        if (found := block.find(CAPTURE)) >= 0:
            return start + found
        start += len(block) - len(CAPTURE) + 1
    return None


def _pages(file: BinaryIO, first: int = 0) -> Iterator[_Page]:
    start = _next_page(file, first)
    while start is not None:
        file.seek(start)
        head = file.read(HEADER_BYTES + 255).ljust(HEADER_BYTES, b"\0")
        segments = head[HEADER_BYTES - 1]
        stop = start + HEADER_BYTES + segments + sum(head[HEADER_BYTES : HEADER_BYTES + segments])
        yield _Page(start, stop, bool(head[5] & OPENS_STREAM))
        # A page that was broken off has the next one inside it.
        start = stop if _next_page(file, stop) == stop else _next_page(file, start + 1)


def links(file: BinaryIO) -> list[range]:
    """The bytes of each link of a chain. Any other file is one link."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if file.read(len(CAPTURE)) != CAPTURE:
        return [range(size)]
    # The streams of a video open side by side, and are one link.
    starts = [page.start for before, page in pairwise(_pages(file)) if page.opens_stream and not before.opens_stream]
    return [range(start, stop) for start, stop in pairwise([0, *starts, size])]


def ends_within_a_page(file: BinaryIO) -> bool:
    """Whether the last page is broken off. A recorder that is stopped leaves it whole, if without the end's mark."""
    size = file.seek(0, os.SEEK_END)
    last_pages = list(_pages(file, max(size - LARGEST_PAGE_BYTES, 0)))
    return bool(last_pages) and last_pages[-1].stop > size
