"""Name each pitch: by the key, then by the chord that it is in and the note that it leads to."""

from __future__ import annotations

from collections.abc import Sequence

from mimt.notation.polyphony.voices import Chord, chords_of
from mimt.notation.quantising.grid import GridNote
from mimt.notation.quantising.signatures import KeyAt
from mimt.types.theory import Key, alteration, nearest_fifth

# Places on the line of fifths, from the tonic of the key signature's major key.
SCALE = range(-1, 6)
MINOR_LEADING_NOTE = 8
SCALE_CENTRE = 2.5
"""The twelve names nearest to it hold both the scale and a minor key's leading note."""
CHROMATIC_CENTRE = 2.4
"""The same for a note outside the key. In a minor key it lies a fifth further."""

# What a name costs, in fifths from that centre.
FROM_THE_CHORD = 0.6
"""For each fifth of its mean distance from the other notes of its chord."""
LEADING = -4
"""For a sharp that rises by a semitone, or a flat that falls by one."""
DOUBLE_ACCIDENTAL = 6
ALTERED_WHITE_KEY = 2
ALTERED_WHITE_KEYS = (-8, -7, 11, 12)
"""F flat, C flat, E sharp and B sharp."""
CHORDS_AHEAD = 3
"""So many later chords are searched for the note that one leads to."""


def in_key(pitch: int, key: Key) -> int | None:
    """The spelling of a note of the scale, or of a minor key's leading note. None for any other pitch."""
    fifth = nearest_fifth(pitch, key.sharps + SCALE_CENTRE)
    degree = fifth - key.sharps
    return fifth if degree in SCALE or (key.minor and degree == MINOR_LEADING_NOTE) else None


def spell(notes: Sequence[GridNote], key_at: KeyAt) -> None:
    """Set each note's `fifth`."""
    chords = chords_of(notes)
    names: dict[tuple[int, int], int] = {}
    steps: dict[tuple[int, int], int] = {}
    for index, chord in reversed(list(enumerate(chords))):
        key = key_at(chord.start)
        diatonic = {note.pitch: in_key(note.pitch, key) for note in chord.notes}
        known = [fifth for fifth in diatonic.values() if fifth is not None]
        for pitch, fifth in diatonic.items():
            if fifth is None:
                # A repeated note leads where its last repeat does, so that it keeps one name.
                step = steps.get((index + 1, pitch))
                if step is None:
                    step = _next_step(pitch, chords[index + 1 : index + 1 + CHORDS_AHEAD])
                steps[index, pitch] = step
                fifth = _chromatic(pitch, key, known, step)
            names[chord.start, pitch] = fifth
    for note in notes:
        note.fifth = names[note.start, note.pitch]


def _next_step(pitch: int, later: Sequence[Chord]) -> int:
    """The semitones to the first later note that lies a semitone or a tone away. 0 if there is none."""
    intervals = (note.pitch - pitch for chord in later for note in chord.notes)
    return next((interval for interval in intervals if 0 < abs(interval) <= 2), 0)


def _chromatic(pitch: int, key: Key, chord: Sequence[int], step: int) -> int:
    """The name of a pitch outside the key, which sounds with the names in `chord` and goes on by `step` semitones."""
    centre = key.sharps + CHROMATIC_CENTRE
    if key.minor:
        centre += 1

    def cost(fifth: int) -> float:
        distance = sum(abs(fifth - other) for other in chord) / max(len(chord), 1)
        total = abs(fifth - centre) + FROM_THE_CHORD * distance
        if (step == 1 and fifth > centre) or (step == -1 and fifth < centre):
            total += LEADING
        if abs(alteration(fifth)) > 1:
            total += DOUBLE_ACCIDENTAL
        if fifth in ALTERED_WHITE_KEYS:
            total += ALTERED_WHITE_KEY
        return total

    flat, sharp, nearest = (nearest_fifth(pitch, centre + shift) for shift in (-6, 6, 0))
    return min(flat, sharp, nearest, key=cost)
