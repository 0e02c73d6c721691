"""The tree of a MusicXML file, plain or compressed, within limits that keep it under a gigabyte of memory."""

from __future__ import annotations

import io
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn
from xml.etree.ElementTree import Element, fromstring
from xml.parsers import expat

from mimt.errors import InputError
from mimt.reading.opening import open_input

LARGEST_BYTES = 64 << 20
"""Of the file, and of the score that it unpacks into: some 100,000 notes."""
MOST_TAGS = 4_000_000
"""As many as a real score of that size has. A file of nothing but empty elements would have four times more."""


def read_document(path: Path) -> Element:
    """The root of the score. A file that is no XML or ZIP raises what those readers raise."""
    with open_input(path) as file:
        data = _limited(file)
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return _parsed(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if name.endswith("xml") and not name.startswith("META-INF")]
        with suppress(SyntaxError, expat.ExpatError):  # Some programs do not escape the name of the score.
            container = _parsed(_unpacked(archive, "META-INF/container.xml"))
            names = [listed.attrib["full-path"] for listed in container.iterfind(".//{*}rootfile")]
        return _parsed(_unpacked(archive, names[0]))


def _too_large() -> InputError:
    return InputError(f"the MusicXML is larger than the limit of {LARGEST_BYTES >> 20} MB")


def _limited(file: IO[bytes]) -> bytes:
    if len(data := file.read(LARGEST_BYTES + 1)) > LARGEST_BYTES:
        raise _too_large()
    return data


def _unpacked(archive: zipfile.ZipFile, name: str) -> bytes:
    entry = archive.getinfo(name)
    if entry.file_size > LARGEST_BYTES:
        raise _too_large()
    # MusicXML allows only these, and zipfile unpacks the others without a limit.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("it is not compressed as MusicXML must be, with DEFLATE")
    with archive.open(entry) as file:
        return _limited(file)


def _refuse_entity(*_: object) -> NoReturn:
    raise InputError("it declares XML entities, which MusicXML has no use for")


def _parsed(data: bytes) -> Element:
    if data.count(b"<") > MOST_TAGS:
        raise InputError(f"the MusicXML has more than the limit of {MOST_TAGS:,} tags")
    scanner = expat.ParserCreate()
    scanner.EntityDeclHandler = _refuse_entity  # An entity can stand for any amount of text.
    scanner.Parse(data, True)
    return fromstring(data)
