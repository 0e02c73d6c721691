"""transcription.json, a note to a line so that it can be edited by hand."""

from __future__ import annotations

import json
from typing import Any

from mimt.types.played import FORMAT_VERSION, Note, Performance


def _note(note: Note) -> dict[str, float]:
    fields = {"onset_s": note.onset_s, "offset_s": note.offset_s, "pitch": note.pitch, "velocity": note.velocity}
    return fields if note.confidence is None else fields | {"confidence": note.confidence}


def as_dict(performance: Performance) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "title": performance.title,
        "duration_s": performance.duration_s,
        "tuning_hz": performance.tuning_hz,
        "tempo_bpm": performance.tempo_bpm,
        "meter": performance.meter and str(performance.meter),
        "key": performance.key and str(performance.key),
        "key_changes": [{"time_s": change.time_s, "key": str(change.key)} for change in performance.key_changes],
        "stages": dict(performance.stages),
        "beats": [{"time_s": beat.time_s, "beat_in_bar": beat.beat_in_bar} for beat in performance.beats],
        "parts": [
            {"stem": p.stem, "instrument": p.instrument, "notes": [_note(n) for n in p.notes]}
            for p in performance.parts
        ],
    }


def _laid_out(value: Any, margin: str = "") -> str:
    inner = margin + " "
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{margin}]"
    if isinstance(value, dict) and any(isinstance(item, list) for item in value.values()):
        return (
            "{\n"
            + ",\n".join(f'{inner}"{name}": {_laid_out(item, inner)}' for name, item in value.items())
            + f"\n{margin}}}"
        )
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def as_text(performance: Performance) -> str:
    return _laid_out(as_dict(performance)) + "\n"
