"""Second opinions on the network's notes, where the spectrum speaks plainly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mimt.detection.neural.decoding import Span
from mimt.detection.neural.features import ROWS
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
RISE_DB, CONTRAST_DB, FADE_DB = 7, 13, 8
"""How far an octave's partial leaps, how much further than its neighbours, and how far it has fallen at its end."""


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


def with_octaves(spans: Sequence[Span], rolls: Rolls) -> Iterator[Span]:
    """Find a lone note an octave over one that rings on: the second partial leaps, and the first and third do not."""
    ordered = sorted(spans, key=lambda span: span.start)
    starts, mistaken = np.array([span.start for span in ordered]), set()
    for index, span in enumerate(ordered):
        if index in mistaken:
            continue
        if LOWEST_WITH_A_FUNDAMENTAL <= span.key < ROWS - 24 and (leap := _leap(span, rolls.spectrum_db)):
            # Any other note that starts then would explain the leap. A repeat of this one is the mistake itself.
            beside = range(*np.searchsorted(starts, [leap - 4, leap + 4]))
            if all(ordered[other].key == span.key for other in beside):
                mistaken |= set(beside)
                yield Span(leap, _end(leap, span.key + 12, rolls.spectrum_db), span.key + 12, 0.5)
                span = replace(span, stop=min(span.stop, leap))
        yield span


def _leap(span: Span, spectrum_db: np.ndarray) -> float | None:
    """The frame, from just after the span's start to just after its end, at which its octave comes in."""
    frames = np.arange(span.frame + 5, min(int(span.stop) + 3, len(spectrum_db) - 4))
    partials = spectrum_db[:, span.key :][:, :20][frames[:, None] + np.arange(-3, 5)][..., [0, 12, 19]].astype(float)
    after = partials[:, 5:].mean(axis=1)
    first, second, third = (after - partials[:, :2].mean(axis=1)).T
    contrast = second - (first + third) / 2
    plain = (
        (second >= RISE_DB) & (first < 2) & (third < 0) & (after[:, 1] > after[:, 0] - 3) & (contrast >= CONTRAST_DB)
    )
    return float(frames[np.argmax(second * plain)]) if plain.any() else None


def _end(start: float, key: int, spectrum_db: np.ndarray) -> float:
    curve = spectrum_db[int(start) + 2 : int(start) + 60, key].astype(int)
    return start + 2 + int(np.argmax(np.r_[curve < np.maximum.accumulate(curve) - FADE_DB, True]))
