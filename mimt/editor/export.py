"""Write the PDFs and the rest from an edited performance, into the folder that it came from."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from mimt.options import DEFAULT_FORMATS, PAGE_OPTIONS, Options
from mimt.output import claims
from mimt.output import folder as results
from mimt.output.origin import Piece, digest_of_sound
from mimt.transcription import Transcription
from mimt.types.played import Performance
from mimt.types.sound import Recording

SOUND_ONLY = ("plots", "stems")
"""These formats need what only a new transcription has, so their files stay as they are."""


def page_options(folder: Path, **given: object) -> Options:
    """The options of the page that the folder was written with, under those that are `given` as people type them."""
    stored = results.record_of(folder).get("page")
    names = (*PAGE_OPTIONS, "notator")
    known = {name: value for name, value in stored.items() if name in names} if isinstance(stored, dict) else {}
    return Options.parse(**known | given)


def export(folder: Path, performance: Performance, options: Options, audio: Recording | None) -> list[str]:
    """Write the usual formats and any others that the folder has, and return the names of the files.

    transcription.json is not among them. It is saved already, and must stay marked as the user's in the folder's
    record, so that a new transcription of the recording does not replace it.
    """
    if audio and Piece(digest_of_sound(audio), round(audio.duration_s, 4)).differs_from(Piece.of(performance)):
        audio = None  # Other music has come into the folder since the editor was started.
    with claims.claimed(folder):
        record = results.record_of(folder)
        had = record["formats"] if isinstance(record.get("formats"), list) else []
        wanted = options.formats
        if wanted == DEFAULT_FORMATS and "beats" in had:
            wanted = (*wanted, "beats")
        formats = tuple(name for name in wanted if name not in ("json", *SOUND_ONLY))
        facts = {name: value for name, value in record.items() if name != "files"} | {"formats": had}
        result = Transcription(performance, replace(options, formats=formats), audio, earlier=folder)
        return [path.relative_to(folder).as_posix() for path in result.save(folder, facts=facts)]
