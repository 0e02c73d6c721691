"""Read a transcription.json, as mimt wrote it or as an editor saved it. A wrong field is named."""

from __future__ import annotations

import difflib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from mimt.errors import InputError, OptionError
from mimt.reading.opening import open_input
from mimt.types.instruments import SCORE_ORDER
from mimt.types.played import FORMAT_VERSION, LONGEST_S, MOST_NOTES, Beat, KeyChange, Note, Part, Performance
from mimt.types.theory import Key, Meter

T = TypeVar("T")
LARGEST_BYTES = 80 << 20
LATEST_S = LONGEST_S + 60
CLOSEST_BEATS_S = 0.05


class _Record:
    """A JSON object that knows where it stands in the file."""

    def __init__(self, value: Any, place: str, fields: str) -> None:
        if not isinstance(value, dict):
            raise InputError(f"{place.rstrip('.') or 'the file'} must be an object {{...}}, not {_shown(value)}")
        self._values, self.place = value, place
        known = fields.split()
        for name in value.keys() - known:
            # Other programs may add fields; only a near miss of one that is absent is a slip.
            if close := difflib.get_close_matches(name.lower().strip(), [k for k in known if k not in value], 1, 0.8):
                raise InputError(f"{place}{name} is not a field; did you mean {close[0]}?")

    def wrong(self, name: str, wanted: str) -> InputError:
        found = f"not {_shown(self._values[name])}" if name in self._values else "but is missing"
        return InputError(f"{self.place}{name} must be {wanted}, {found}")

    def number(self, name: str, low: float, high: float, *, whole: bool = False) -> float:
        value: Any = self._values.get(name)
        if type(value) not in (int, float) or not low <= value <= high or (whole and value % 1):
            raise self.wrong(name, f"a {'whole ' * whole}number from {low:g} to {high:g}")
        return value

    def optional(self, name: str, low: float, high: float) -> float | None:
        return None if self._values.get(name) is None else self.number(name, low, high)

    def text(self, name: str, parse: Callable[[str], T]) -> T | None:
        value = self._values.get(name)
        if value is not None and not isinstance(value, str):
            raise self.wrong(name, "text in quotes")
        try:
            return parse(value) if value else None
        except OptionError as error:
            raise InputError(f"{self.place}{name}: {error}") from None

    def records(self, name: str, fields: str, *, required: bool = False) -> Iterator[_Record]:
        value = self._values.get(name)
        if not isinstance(value, list) and (required or value is not None):
            raise self.wrong(name, "a list [...]")
        if len(value or ()) > MOST_NOTES:
            raise InputError(f"{self.place}{name} has more than the limit of {MOST_NOTES:,} entries")
        return (_Record(item, f"{self.place}{name}[{index}].", fields) for index, item in enumerate(value or ()))


def _shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) < 40 else text[:37] + "..."


def _load(path: Path) -> Any:
    with open_input(path) as file:
        data = file.read(LARGEST_BYTES + 1)
    if len(data) > LARGEST_BYTES:
        raise InputError(f"the JSON file is larger than the limit of {LARGEST_BYTES >> 20} MB")
    try:
        return json.loads(data)  # Given bytes, it detects UTF-8, -16 and -32 and their marks.
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("not a transcription: the JSON is nested too deeply or has an endless number") from None


def _note(record: _Record) -> Note:
    onset_s, offset_s = record.number("onset_s", 0, LATEST_S), record.number("offset_s", 0, LATEST_S)
    if offset_s <= onset_s:
        raise record.wrong("offset_s", f"later than onset_s ({onset_s})")
    pitch, velocity = record.number("pitch", 0, 127, whole=True), record.optional("velocity", 1, 127)
    return Note(onset_s, offset_s, int(pitch), round(velocity or 80), record.optional("confidence", 0, 1))


def _parts(top: _Record) -> tuple[Part, ...]:
    parts: dict[str, Part] = {}
    for record in top.records("parts", "stem instrument notes", required=True):
        stem = record.text("stem", lambda text: text.strip().lower())
        if stem not in SCORE_ORDER or stem in parts:
            raise record.wrong("stem", f"one of {', '.join(s for s in SCORE_ORDER if s not in parts)}")
        notes = map(_note, record.records("notes", "onset_s offset_s pitch velocity confidence", required=True))
        parts[stem] = Part.of(stem, notes, record.text("instrument", str))
    return tuple(part for part in parts.values() if part.notes)


def _beats(top: _Record) -> tuple[Beat, ...]:
    beats: list[Beat] = []
    for record in top.records("beats", "time_s beat_in_bar"):
        beat = Beat(record.number("time_s", -60, LATEST_S), int(record.number("beat_in_bar", 1, 48, whole=True)))
        if beats and beat.time_s < beats[-1].time_s + CLOSEST_BEATS_S:
            raise record.wrong("time_s", f"at least {CLOSEST_BEATS_S} s after the beat before it ({beats[-1].time_s})")
        beats.append(beat)
    return tuple(beats)


def read_json(path: Path) -> Performance:
    content = _load(path)
    top = _Record(
        content, "", "format_version title duration_s tuning_hz tempo_bpm meter key key_changes stages beats parts"
    )
    if top.number("format_version", 1, 1e9, whole=True) > FORMAT_VERSION:
        raise InputError(f"format_version {content['format_version']} is newer than this mimt reads; upgrade mimt")
    stages = content.get("stages") or {}
    if not isinstance(stages, dict) or not all(isinstance(name, str | None) for name in stages.values()):
        raise top.wrong("stages", "an object of names")
    changes = []
    for record in top.records("key_changes", "time_s key"):
        if not (key := record.text("key", Key.parse)):
            raise record.wrong("key", "a key")
        changes.append(KeyChange(record.number("time_s", -60, LATEST_S), key))
    parts = _parts(top)
    return Performance(
        top.optional("duration_s", 0, LATEST_S) or max((n.offset_s for p in parts for n in p.notes), default=0.0),
        parts,
        _beats(top),
        top.optional("tuning_hz", 380, 500),
        top.optional("tempo_bpm", 1, 1200),
        top.text("meter", Meter.parse),
        top.text("key", Key.parse),
        tuple(sorted(changes, key=lambda change: change.time_s)),
        top.text("title", str) or path.stem.strip(),
        stages,
    )
