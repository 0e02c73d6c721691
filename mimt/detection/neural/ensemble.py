"""Who plays: which stems have a part, and which of them has each note."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from mimt.detection import lines
from mimt.detection.neural.decoding import Span
from mimt.detection.neural.features import VOICES
from mimt.detection.neural.rolls import Rolls
from mimt.dsp import spectra

PITCHED = VOICES[:-1]
PAIR = [PITCHED.index("piano"), PITCHED.index("other")]
"""The stems that play chords."""
SURE = {"vocals": 0.7, "bass": 0.7, "piano": 0.5, "other": 0.5}
"""The share of a note that a stem must have for the note to be evidence of it. Piano and other often share."""
LEAST_SHARE = {"vocals": 0.25, "bass": 0.25, "piano": 0.2, "other": 0.1}
"""Of the seconds in which anything plays, those in which a stem has to be sure of a note."""
ENOUGH_S = 25
"""So many such seconds are enough in a piece of any length."""
PIANO_BIAS = 0.75
"""In a band, the network hears a piano too readily."""
PHRASE_NOTES, PHRASE_FRAMES, PHRASE_KEYS, PHRASE_LENGTH = 48, 60, 4, 0.5
"""How many notes on each side may be in a note's phrase, and the distances in time, pitch and log length over which
their say falls to 1/e."""
PHRASE_SHARE = 0.5
"""How much the phrase counts, against the note itself, in choosing between piano and other."""
CENTRING, WIDEST_CENTRING = 0.85, 0.9
"""The share of a recording's leaning to piano or to other that is taken off its notes, and the most, in log odds."""
TELLING_FRAMES = 12
"""The start of a note, which says most about who plays it."""


def stem_shares(rolls: Rolls, spans: Sequence[Span]) -> np.ndarray:
    """(notes, PITCHED): each stem's share of each note."""
    out = np.ones((len(spans), len(PITCHED)))
    for row, span in zip(out, spans, strict=True):
        stop = span.frame + int(np.clip(span.stop - span.start, 1, TELLING_FRAMES))
        row += rolls.onset[:-1, max(span.frame - 1, 0) : span.frame + 2, span.key].max(axis=1)
        row += rolls.frame[:-1, span.frame : stop, span.key].mean(axis=1)
    out[:, PITCHED.index("piano")] *= PIANO_BIAS
    return out / out.sum(axis=1, keepdims=True)


def by_phrase(spans: Sequence[Span], shares: np.ndarray) -> np.ndarray:
    """`stem_shares`, with piano and other split as in the like notes nearby, so that a figure stays in one part."""
    order = np.argsort([span.start for span in spans])
    places = np.array([(span.start, span.key, np.log(span.stop - span.start)) for span in spans]).reshape(-1, 3)
    places = places[order] / (PHRASE_FRAMES, PHRASE_KEYS, PHRASE_LENGTH)
    piano, other = shares[order][:, PAIR].T
    odds, say = np.log(piano / other).clip(-3, 3), piano + other
    sums, weights = odds * say, say.copy()
    for lag in range(1, min(PHRASE_NOTES, len(spans) - 1) + 1):
        likeness = np.exp(-np.abs(places[lag:] - places[:-lag]).sum(axis=1))
        for here, there in (slice(lag, None), slice(-lag)), (slice(-lag), slice(lag, None)):
            sums[here] += likeness * (odds * say)[there]
            weights[here] += likeness * say[there]
    own, out = expit((1 - PHRASE_SHARE) * odds + PHRASE_SHARE * sums / weights), shares.copy()
    out[order[:, None], PAIR] = np.c_[own, 1 - own] * say[:, None]
    return out


def centred(shares: np.ndarray) -> np.ndarray:
    """The shares of a band in which both piano and other play, without the recording's leaning to one of them.

    The network orders two players rightly more often than it names them: an organ may be half a piano to it.
    """
    piano, other = shares[:, PAIR].T
    odds, say = np.log(piano / other), piano + other
    if len(theirs := odds[say > 0.5]) < 2:
        return shares
    # A mean alone would cut a busy player in two, and a divide alone may fall between two players of `other`.
    leaning = np.median([0, theirs.mean(), _divide(theirs)])
    own, out = expit(odds - np.clip(CENTRING * leaning, -WIDEST_CENTRING, WIDEST_CENTRING)), shares.copy()
    out[:, PAIR] = np.c_[own, 1 - own] * say[:, None]
    return out


def _divide(values: np.ndarray) -> float:
    """Midway between the means of the two groups that the values best fall into, by Otsu's method."""
    sums, counts = np.sort(values).cumsum()[:-1], np.arange(1, len(values))
    low, high = sums / counts, (values.sum() - sums) / counts[::-1]
    return float((low + high)[np.argmax(counts * counts[::-1] * (high - low) ** 2)] / 2)


def is_one_line(spans: Sequence[Span]) -> bool:
    """Whether the notes come one at a time. There must be at least one."""
    return lines.is_one_line((span.start * spectra.FRAME_S, span.stop * spectra.FRAME_S) for span in spans)


def playing(spans: Sequence[Span], shares: np.ndarray) -> list[str]:
    """The stems that play, the strongest first. Two that never sound together are one instrument, misheard."""
    if not spans:
        return []
    seconds = np.array([int(span.start * spectra.FRAME_S) for span in spans])
    sure = np.zeros((seconds.max() + 1, len(PITCHED)), bool)
    np.logical_or.at(sure, seconds, shares > np.array([SURE[stem] for stem in PITCHED]))
    order, line = np.argsort(-shares.sum(axis=0)).tolist(), is_one_line(spans)
    found = order[:1]
    for index in order[1:]:
        least_s = min(LEAST_SHARE[PITCHED[index]] * len(set(seconds)), ENOUGH_S)
        own_s, together_s = sure[:, index].sum(), (sure[:, index] & sure[:, found].any(axis=1)).sum()
        if (own_s >= least_s and together_s >= max(least_s / 2, 2) and not line) or own_s >= lines.OWN_PART_S:
            found.append(index)
    return [PITCHED[index] for index in found]
