"""A singer's notes as a song book would have them: without scoops, and in the key unless they clearly leave it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mimt.notation import harmony
from mimt.notation.grid import TICKS, GridNote
from mimt.notation.spelling import in_key
from mimt.types.theory import Key

SCOOP_S, SCOOP_PULSES, SCOOP_SEMITONES = 0.13, 0.3, 2
"""A scoop is no longer than both, and starts no further under its note."""
JOINED_S = 0.03
IN_KEY, IN_A_CHORD_NEARBY, IN_THE_CHORD = 2.5, 1.5, 0.7
"""What speaks for a pitch, in log-odds: the key; failing that, a chord within NEARBY; and the chord under it."""
HABIT, NEIGHBOUR = 0.7, 0.15
"""The same for the log of how long the singer dwells on it in the song, and for its being the next or the last."""
HEARD, HEARD_A_SECOND = 2.5, 5.0
"""The same for the pitch that was heard, and more for each second that it was held."""
NEARBY = 4 * TICKS


def without_scoops(notes: Sequence[GridNote]) -> list[GridNote]:
    """The notes of one line, in order, less each slide up into a far longer note, which then starts in its place."""
    out: list[GridNote] = []
    for note in notes:
        if out and not (note.choices or out[-1].choices) and _is_scoop(out[-1], note):
            scoop = out.pop()
            note = replace(note, onset_s=scoop.onset_s, onset=scoop.onset)
        out.append(note)
    return out


def _is_scoop(first: GridNote, note: GridNote) -> bool:
    lead_s = note.onset_s - first.onset_s
    brief = lead_s < SCOOP_S and note.onset - first.onset < SCOOP_PULSES and note.offset_s - note.onset_s > 2 * lead_s
    return brief and 0 < note.pitch - first.pitch <= SCOOP_SEMITONES and note.onset_s - first.offset_s < JOINED_S


def one_at_a_time(notes: Sequence[GridNote]) -> list[GridNote]:
    """The placed notes in order. Of several at one place, the longest stays."""
    longest = {note.start: note for note in sorted(notes, key=lambda note: note.offset_s - note.onset_s)}
    return [longest[start] for start in sorted(longest)]


def in_the_key(notes: Sequence[GridNote], key_at: Callable[[int], Key], chords: Sequence[harmony.Harmony]) -> None:
    """Move each placed note that is outside the key by a semitone, unless its length or the chords bear it out."""
    dwelt, heard = defaultdict[int, float](float), [note.pitch for note in notes]
    for note in notes:
        dwelt[note.pitch] += (note.offset_s - note.onset_s) ** 2 * (note.chosen_start is None)
    for index, note in enumerate(notes):
        key = key_at(note.start)
        if in_key(note.pitch, key) is not None:
            continue
        under = [harmony.at(chords, note.start + shift) for shift in (TICKS // 2, -NEARBY, NEARBY)]
        tones = [chord.tones if chord else frozenset() for chord in under]
        odds = {}
        for pitch in note.pitch, note.pitch + 1, note.pitch - 1:
            odds[pitch] = (
                (IN_KEY if in_key(pitch, key) is not None else IN_A_CHORD_NEARBY * any(pitch % 12 in t for t in tones))
                + IN_THE_CHORD * (pitch % 12 in tones[0])
                + HABIT * np.log(dwelt[pitch] + 0.2)
                + NEIGHBOUR * (pitch != note.pitch) * heard[max(index - 1, 0) : index + 2].count(pitch)
            )
        odds[note.pitch] += HEARD + HEARD_A_SECOND * (note.offset_s - note.onset_s)
        note.pitch = max(odds, key=odds.__getitem__)
