"""The words under a tune's notes, with a slur and an extender where a syllable is sung over several."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mimt.notation.marks import slurs
from mimt.notation.polyphony.voices import Chord
from mimt.notation.quantising.barring import Barring
from mimt.types.played import Syllable
from mimt.types.text import one_line
from mimt.types.written import Lyric

LONGEST_MELISMA = 8
"""In notes. More, at the end of a word, are a phrase that the words leave out."""


def set_words(syllables: Sequence[Syllable], voice: Sequence[Chord], barring: Barring) -> None:
    """Give each syllable to the chord that starts nearest to it. Those that get the same one share it."""
    onsets_s = np.maximum.accumulate([min(note.onset_s for note in chord.notes) for chord in voice])
    edges_s = (onsets_s[:-1] + onsets_s[1:]) / 2
    sung = defaultdict(list)
    for syllable in syllables:
        if one_line(syllable.text):
            sung[int(edges_s.searchsorted(syllable.time_s))].append(syllable)
    places = sorted(sung)
    for index, following in zip(places, [*places[1:], len(voice)], strict=False):
        stop = index + 1
        while stop < following and voice[stop].start == voice[stop - 1].stop:
            stop += 1
        text = _joined(sung[index])
        hyphen = sung[index][-1].hyphen and following < len(voice)
        melisma = 1 < stop - index <= LONGEST_MELISMA
        voice[index].notes[-1].lyric = Lyric(text, hyphen, melisma and not hyphen)
        if melisma and slurs.fits(voice[index:stop], barring):
            slurs.draw(voice[index:stop])


def _joined(syllables: Sequence[Syllable]) -> str:
    """The text of syllables that share a note, with a space after each word."""
    text = ""
    for syllable in syllables:
        text += one_line(syllable.text)
        if not syllable.hyphen:
            text += " "
    return text.strip()
