"""From the notes of one stem, in frames, to its parts: one, or one for each player of an ensemble."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mimt.detection import voice_separation
from mimt.detection.neural import naming, pedal
from mimt.detection.neural.decoding import Span
from mimt.detection.neural.features import LOWEST_PITCH
from mimt.detection.neural.rolls import LEAD, Rolls
from mimt.detection.voice_separation import MOST_LINES, count_lines, is_ensemble
from mimt.dsp import spectra
from mimt.types.instruments import DEFAULT_NAMES, PITCH_RANGES, Instrument
from mimt.types.played import Note, Part, Pedal, velocity_of

KEY_TRAVEL_S = 0.016
"""A piano's note is timed by its key, as in MIDI, and the hammer arrives a little later."""
SPEAKING_S = 0.01
"""The network times `other` by the note-ons of its renders, and a real string or reed speaks a little later."""
CHOIR = ("Soprano", "Alto", "Tenor", "Bass voice")
STRING_QUARTET = ("Violin", "Violin", "Viola", "Cello")


def notes_of(rolls: Rolls, spans: Sequence[Span], early_s: float = 0) -> list[Note]:
    """The spans in seconds, and that much earlier. There must be at least one."""
    levels_db = np.array([rolls.level_db[span.frame, span.key] for span in spans], float)
    # The mix says how loud a part was made, not how hard it was played, so every part is centred on mezzo-forte.
    levels_db -= np.median(levels_db) + 1
    return [
        Note(
            _seconds(span.start) - early_s,
            _seconds(span.stop) - early_s,
            span.key + LOWEST_PITCH,
            velocity_of(level_db),
            span.activation,
        )
        for span, level_db in zip(spans, levels_db.tolist(), strict=True)
    ]


def _seconds(frame: float) -> float:
    return (frame - LEAD) * spectra.FRAME_S


def of_stem(
    rolls: Rolls,
    stem: str,
    spans: Sequence[Span],
    stated: Sequence[Instrument],
    models: Path | None = None,
    *,
    alone: bool,
    in_a_band: bool,
) -> list[Part]:
    """The parts of a stem, for which the user may have `stated` its players."""
    low, high = PITCH_RANGES["piano" if alone else stem]
    spans = sorted((span for span in spans if low <= span.key + LOWEST_PITCH <= high), key=lambda span: span.start)
    if not spans:
        return []
    notes = notes_of(rolls, spans, KEY_TRAVEL_S * (stem == "piano") - SPEAKING_S * (stem == "other" and not in_a_band))
    if stem == "piano":
        # In a band, other players hide the ringing that tells of the pedal.
        return [Part.of(stem, notes, pedal=() if in_a_band else _pedalling(rolls, spans, models))]
    named = any(player.name != DEFAULT_NAMES[stem] for player in stated)
    count = len(stated) if is_ensemble(stated) else 1 if named else _players(rolls, stem, spans, notes, in_a_band)
    if count == 1:
        return [Part.of(stem, notes, naming.instrument(rolls, spans) if stem == "other" else None)]
    timbres = naming.timbres(rolls, spans) if stem == "other" else None
    lines = voice_separation.separate(notes, stated if is_ensemble(stated) else count, timbres)
    names: Sequence[str | None] = [player.name for player in stated]
    if not is_ensemble(stated):
        names = _names(rolls, stem, [[spans[n] for n in np.flatnonzero(lines == line)] for line in range(count)])
    return [
        Part.of(stem, own, name)
        for line, name in enumerate(names)
        if (own := voice_separation.line_of(notes, lines, line))
    ]


def _pedalling(rolls: Rolls, spans: Sequence[Span], models: Path | None) -> tuple[Pedal, ...]:
    down = pedal.activations(spans, len(rolls.level_db), models)
    if rolls.pedal is not None and rolls.pedal.any():
        down = pedal.with_the_sound(down, spans, rolls.pedal)
    return tuple(Pedal(_seconds(first), _seconds(last)) for first, last in pedal.presses(down, spans))


def _players(rolls: Rolls, stem: str, spans: Sequence[Span], notes: Sequence[Note], in_a_band: bool) -> int:
    """How many parts these notes are. An orchestra, a band's strings or horns, and a violin's double stops are one."""
    if stem == "bass" or (stem == "other" and (in_a_band or not naming.is_melodic(rolls, spans))):
        return 1
    count = count_lines(notes)
    stopped = stem == "other" and count < len(STRING_QUARTET) and naming.instrument(rolls, spans) == "Violin"
    return 1 if stopped or count > MOST_LINES else count


def _names(rolls: Rolls, stem: str, lines: list[list[Span]]) -> Sequence[str | None]:
    """The instrument of each line from the top, where it is known."""
    if stem == "vocals":
        return CHOIR if len(lines) == len(CHOIR) else [None] * len(lines)
    names = [naming.instrument(rolls, line, one_player=True) if line else None for line in lines]
    bowed = len(lines) == len(STRING_QUARTET) and {*names} <= {*STRING_QUARTET}
    return STRING_QUARTET if bowed and all(map(naming.can_play, STRING_QUARTET, lines)) else names
