"""Put the review page together. Users' text reaches it only as escaped HTML or as JSON."""

from __future__ import annotations

import base64
import html
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from mmap import ACCESS_READ, mmap
from pathlib import Path
from string import Template

from mimt.output.json_file import as_dict
from mimt.output.review.systems import staves_of, systems
from mimt.types import kit
from mimt.types.played import Performance
from mimt.types.sound import Audio
from mimt.types.written import Score

SHARED_SCRIPTS = ("notes.js", "synth.js", "player.js", "sheet.js", "roll.js", "transport.js")
"""The editor uses these too."""
SCRIPTS = (*SHARED_SCRIPTS, "corrections.js", "controls.js")
RECORDING = re.compile(rb'data-duration="([0-9.]+)">([A-Za-z0-9+/=]+)<')


def asset(name: str) -> str:
    """The text of one of the page's scripts, or of its style sheet."""
    return files(__package__).joinpath(name).read_text("utf-8")


def recording_in(page: Path, duration_s: float) -> str:
    """The MP3 of a review page, in base 64. Empty if the page has none that is so long."""
    mark = b'<script type="text/plain" id="recording" '
    with suppress(OSError, ValueError), page.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as data:
        # It stands after the pictures, which may run to a hundred megabytes.
        if (start := data.rfind(mark)) >= 0 and (found := RECORDING.match(data[start + len(mark) :])):
            return found[2].decode() if found[1].decode() == f"{duration_s:.2f}" else ""
    return ""


def _recording(source: Audio | Path | None, duration_s: float) -> str:
    """An MP3 in base 64: made now, or taken from an earlier page of the same recording."""
    if isinstance(source, Audio):
        from mimt.output.sound import mp3

        return base64.b64encode(mp3(source)).decode() if source.length else ""
    return recording_in(source, duration_s) if source and source.is_file() else ""


def review_page(
    performance: Performance, score: Score | None, musicxml: str | None, recording: Audio | Path | None
) -> Iterator[str]:
    """The text of review.html, in pieces, since a long score's pictures run to many megabytes.

    `recording` is the sound, or an earlier page to take it from.
    """
    bars = [{"start": round(bar.start_s, 4), "stop": round(bar.stop_s, 4)} for bar in score.bars] if score else []
    staves, first_bar = (staves_of(score), score.bar_number(0)) if score else ([], 1)
    data = {"transcription": as_dict(performance), "bars": bars, "firstBar": first_bar, "staves": staves}
    data["labels"] = {part.id: part.name for part in score.parts} if score else {}
    data["drums"] = {drum.number: drum.name for drum in kit.DRUMS}
    facts = [performance.key, performance.meter, performance.tempo_bpm and f"{performance.tempo_bpm:.0f} bpm"]
    above, below = map(Template, asset("page.html").split("$systems\n"))
    yield above.substitute(
        title=html.escape(performance.title),
        facts=html.escape(" · ".join(str(fact) for fact in facts if fact)),
        style=asset("page.css"),
    )
    if score:
        yield from (f'<div class="strip">{svg}</div>\n' for svg in systems(score, musicxml))
    else:
        yield "<p>No notes were found.</p>\n"
    yield below.substitute(
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        duration=f"{performance.duration_s:.2f}",
        recording=_recording(recording, performance.duration_s),
        script="\n".join(map(asset, SCRIPTS)),
    )
