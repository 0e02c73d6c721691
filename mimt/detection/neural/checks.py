"""Second opinions on the network's notes, where the spectrum speaks plainly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mimt.detection.neural.decoding import Span
from mimt.detection.neural.rolls import Rolls

DOUBTFUL = 0.8
"""The onset activation under which a note is checked."""
TOGETHER = np.array([-1.5, 1.5])
"""The frames round an onset that belong to its chord."""
ECHO_DB, ECHO_FRAMES = 7, 12
"""An echo is so much quieter than its note, and follows its end within so many frames."""
MISSING_DB, LOWEST_WITH_A_FUNDAMENTAL = 15, 30
"""From this key (D sharp 3) up, a real note's fundamental is not so much weaker than its octave."""
LEAST_LINE, LINE_SHARE = 8, 0.9
"""A part is a single line if it has so many sure notes, and so many of these start alone."""
TOUCHING = 1.5
"""The frames between two notes on one key under which the first has not ended."""


def without_ghosts(spans: Sequence[Span], rolls: Rolls) -> Iterator[Span]:
    """Drop a doubtful note that is a faint echo of the one before, or that has nothing at its own pitch."""
    last: dict[int, Span] = {}
    for span in sorted(spans, key=lambda span: span.start):
        if span.activation < DOUBTFUL:
            before, partials = last.get(span.key), rolls.spectrum_db[span.frame : span.frame + 4].mean(axis=0)
            near = before and span.start < before.stop + ECHO_FRAMES
            if (
                before
                and near
                and int(rolls.level_db[before.frame, span.key]) - int(rolls.level_db[span.frame, span.key]) >= ECHO_DB
            ):
                continue
            if span.key >= LOWEST_WITH_A_FUNDAMENTAL and partials[span.key + 12] - partials[span.key] > MISSING_DB:
                continue
        last[span.key] = span
        yield span


def legato(spans: Sequence[Span], least: float, repeated: float) -> list[Span]:
    """The bowed or blown notes with an activation of `least`, or of `repeated` on a key that is still sounding.

    Less than that is a vibrato or a swell, and the note before lasts on through it.
    """
    notes: list[Span] = []
    last: dict[int, int] = {}
    for span in sorted(spans, key=lambda span: span.start):
        before = last.get(span.key)
        if before is not None and span.start - notes[before].stop < TOUCHING and span.activation < repeated:
            notes[before] = replace(notes[before], stop=span.stop)
        elif span.activation >= least:
            last[span.key] = len(notes)
            notes.append(span)
    return notes


def by_texture(spans: Sequence[Span], least: float, *, strummed: bool) -> list[Span]:
    """The notes with an activation of `least`, less or more by the texture.

    In a single line, a doubtful note beside a surer one is its shadow. In a strum, a faint one is a string.
    """
    ordered = sorted(spans, key=lambda span: span.start)
    starts, activations = np.array([(span.start, span.activation) for span in ordered]).reshape(-1, 2).T
    together = [activations[first:last] for first, last in np.searchsorted(starts, starts[:, None] + TOGETHER)]
    alone = [
        (chord >= DOUBTFUL).sum() == 1
        for span, chord in zip(ordered, together, strict=True)
        if span.activation >= DOUBTFUL
    ]
    line = len(alone) >= LEAST_LINE and np.mean(alone) > LINE_SHARE
    return [
        span
        for span, chord in zip(ordered, together, strict=True)
        if (span.activation >= least or (strummed and (chord >= least).sum() >= 2))
        and not (line and span.activation < min(DOUBTFUL, chord.max()))
    ]
