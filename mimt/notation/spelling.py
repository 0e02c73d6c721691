"""Name each pitch: by the key, then by the chord that it is in and the note that it leads to."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mimt.notation.grid import GridNote
from mimt.notation.voices import chords_of
from mimt.types.theory import Key, alteration, nearest_fifth


def in_key(pitch: int, key: Key) -> int | None:
    """The spelling of a note of the scale, or of a minor key's leading note."""
    fifth = nearest_fifth(pitch, key.sharps + 2.5)
    return fifth if -1 <= fifth - key.sharps <= 5 or (key.minor and fifth - key.sharps == 8) else None


def spell(notes: Sequence[GridNote], key_at: Callable[[int], Key]) -> None:
    """Set each note's `fifth`."""
    chords, known = chords_of(notes), {}
    steps: dict[tuple[int, int], int] = {}
    for index, chord in reversed(list(enumerate(chords))):
        key = key_at(chord.start)
        company = [fifth for note in chord.notes if (fifth := in_key(note.pitch, key)) is not None]
        for note in chord.notes:
            if (fifth := in_key(note.pitch, key)) is None:
                coming = (later.pitch for other in chords[index + 1 : index + 4] for later in other.notes)
                step = next((pitch - note.pitch for pitch in coming if 0 < abs(pitch - note.pitch) <= 2), 0)
                # A repeated note leads where its last repeat does, so that it keeps one name.
                step = steps[index, note.pitch] = steps.get((index + 1, note.pitch), step)
                fifth = _chromatic(note.pitch, key, company, step)
            known[chord.start, note.pitch] = fifth
    for note in notes:
        note.fifth = known[note.start, note.pitch]


def _chromatic(pitch: int, key: Key, company: list[int], step: int) -> int:
    centre = key.sharps + 2.4 + key.minor

    def cost(fifth: int) -> float:
        spread = sum(abs(fifth - other) for other in company) / max(len(company), 1)
        leading = (step == 1 and fifth > centre) or (step == -1 and fifth < centre)
        unusual = 6 * (abs(alteration(fifth)) > 1) + 2 * (fifth in (-8, -7, 11, 12))
        return abs(fifth - centre) + 0.6 * spread - 4 * leading + unusual

    return min(
        (nearest_fifth(pitch, centre - 6), nearest_fifth(pitch, centre + 6), nearest_fifth(pitch, centre)), key=cost
    )
