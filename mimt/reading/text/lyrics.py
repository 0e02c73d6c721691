"""A file of lyrics: LRC, or plain text with a line for each phrase."""

from __future__ import annotations

import logging
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from mimt.errors import InputError
from mimt.reading.opening import open_input
from mimt.reading.text import decoding, syllables
from mimt.types.lyrics import TypedSyllable
from mimt.types.text import one_line

log = logging.getLogger(__name__)
LARGEST_BYTES = 200_000
MOST_BROKEN = 0.25
"""The greatest share of broken letters, among those beyond ASCII, in a text that is UTF-8 all the same."""
DOCUMENTS = (b"{\\rtf", b"%PDF", b"PK\x03\x04")
"""The first bytes of rich text, a PDF, and a word processor's file."""
TIME = r"(\d{1,3}):(\d{1,2}(?:[.:,]\d{1,3})?)"
LINE_TIME = re.compile(rf"\[{TIME}\]\s*")
WORD_TIME = re.compile(rf"(<{TIME}>|\[{TIME}\])")
OFFSET = re.compile(r"\[offset:\s*([+-]?\d{1,7})\s*\]", re.IGNORECASE)
HEADING = re.compile(
    r"\[[^]]*\]|\(?(intro|verse|pre-?chorus|chorus|refrain|bridge|outro)\s*\d*\)?:?|\d{1,2}\.", re.IGNORECASE
)
"""A line that is not sung: a tag of LRC, or the name of a section."""


def read_lyrics(path: Path) -> list[TypedSyllable]:
    """The syllables in the order in which they are sung. It is an `InputError` if the file has none."""
    with open_input(path) as file:
        data = file.read(LARGEST_BYTES + 1)
    if len(data) > LARGEST_BYTES:
        raise InputError(f"it is larger than the limit of {LARGEST_BYTES // 1000} kB")
    text = unicodedata.normalize("NFC", _decoded(data, path))
    lines = [one_line(line.replace("\ufeff", "")) for line in text.splitlines()]
    offset_s = int(found[1]) / 1000 if (found := OFFSET.search(text)) else 0
    timed = sorted((row for line in lines for row in _timed(line)), key=lambda row: row[0])
    rows: list[tuple[float | None, str]] = [*timed] if timed else [(None, line) for line in lines]
    untimed = [line for line in lines if line and not line.startswith("[")]
    if timed and untimed:
        log.warning("%s: %d lines have no time, and are left out", path.name, len(untimed))
    rows = [(time_s, line) for time_s, line in rows if not HEADING.fullmatch(line) or WORD_TIME.match(line)]
    english = syllables.is_english([word for _, line in rows for word in WORD_TIME.sub("", line).split()])
    sung = [each for time_s, line in rows for each in _syllables(line, time_s, offset_s, english)]
    if not sung:
        raise InputError("it has no words")
    return sung


def _decoded(data: bytes, path: Path) -> str:
    try:
        text = decoding.unicode_text(data, "strict")
    except UnicodeDecodeError:
        text = None
    is_binary = b"\0" in data if text is None else "\0" in text
    if is_binary or data.startswith(DOCUMENTS):
        raise InputError("it is not plain text; save it as .txt or .lrc")
    return _not_unicode(data, path) if text is None else text


def _not_unicode(data: bytes, path: Path) -> str:
    """The text of a file in UTF-8 with a few stray bytes, or in a legacy code page."""
    text = decoding.unicode_text(data)
    if text.count(decoding.BROKEN) <= MOST_BROKEN * sum(not letter.isascii() for letter in text):
        log.warning("%s has bytes that are not UTF-8; they are left out", path.name)
        return text.replace(decoding.BROKEN, "")
    code_page = decoding.guess_code_page(data)
    if code_page is None:
        raise InputError("its encoding is unknown; save it as UTF-8")
    log.warning("%s is not UTF-8, and is read as %s; if letters come out wrong, save it as UTF-8", path.name, code_page)
    return data.decode(code_page)


def _seconds(minutes: str, seconds: str) -> float:
    return 60 * int(minutes) + float(re.sub("[:,]", ".", seconds))


def _timed(line: str) -> Iterator[tuple[float, str]]:
    """The words of an LRC line, once for each of the times before them."""
    times_s = []
    while found := LINE_TIME.match(line):
        times_s.append(_seconds(*found.groups()))
        line = line[found.end() :]
    return ((time_s, line) for time_s in times_s)


def _syllables(line: str, time_s: float | None, offset_s: float, english: bool) -> Iterator[TypedSyllable]:
    """Enhanced LRC also has a time before each word."""
    line = re.sub(r"(?<=\w)(?:\s+--\s+|-\s+)(?=\w)", "-", line)  # "har -- bour" and "har- bour" are one word.
    opens_line, words = True, list[str]()
    for word in line.split():
        if words and not (_is_sung(word) and _is_sung(words[-1])):
            words[-1] += " " + word  # A dash or a French question mark takes no note.
        else:
            words.append(word)
    for word in filter(_is_sung, words):
        if found := WORD_TIME.match(word):
            time_s = _seconds(*filter(None, found.groups()[1:]))
        for text, hyphen in syllables.split(one_line(WORD_TIME.sub("", word)), english=english):
            yield TypedSyllable(text, hyphen, opens_line, None if time_s is None else time_s - offset_s)
            opens_line, time_s = False, None


def _is_sung(word: str) -> bool:
    return any(map(str.isalnum, WORD_TIME.sub("", word)))
