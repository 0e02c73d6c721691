"""Who plays: which stems have a part, and the instrument of `other`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mimt.detection.lines import OWN_PART_S, is_one_line
from mimt.detection.neural.decoding import Span
from mimt.detection.neural.features import VOICES
from mimt.detection.neural.rolls import TIMBRE_FRAMES, TIMBRES, Rolls
from mimt.dsp import spectra

PITCHED = VOICES[:-1]
SURE = {"vocals": 0.7, "bass": 0.7, "piano": 0.5, "other": 0.5}
"""The share of a note that a stem must have for the note to be evidence of it. Piano and other often share."""
LEAST_SHARE = {"vocals": 0.25, "bass": 0.25, "piano": 0.2, "other": 0.1}
"""Of the seconds in which anything plays, those in which a stem has to be sure of a note."""
ENOUGH_S = 25
"""So many such seconds are enough in a piece of any length."""
PIANO_BIAS = 0.45
"""In a band, the network hears a piano too readily."""
TELLING_FRAMES = 12
"""The start of a note, which says most about who plays it."""
CLEAR = 2.8
"""How many times the votes of the runner-up an instrument or a family needs to be named."""
FAMILY_OF = dict.fromkeys(("violin", "cello"), "strings") | dict.fromkeys(
    ("flute", "oboe", "clarinet", "saxophone", "bassoon", "trumpet", "horn", "trombone"), "winds"
)
"""The instruments that play one line. Every other timbre is its own family."""


def stem_shares(rolls: Rolls, spans: Sequence[Span]) -> np.ndarray:
    """(notes, PITCHED): each stem's share of each note."""
    out = np.ones((len(spans), len(PITCHED)))
    for row, span in zip(out, spans, strict=True):
        stop = span.frame + int(np.clip(span.stop - span.start, 1, TELLING_FRAMES))
        row += rolls.onset[:-1, max(span.frame - 1, 0) : span.frame + 2, span.key].max(axis=1)
        row += rolls.frame[:-1, span.frame : stop, span.key].mean(axis=1)
    out[:, PITCHED.index("piano")] *= PIANO_BIAS
    return out / out.sum(axis=1, keepdims=True)


def _is_one_line(spans: Sequence[Span]) -> bool:
    return is_one_line((span.start * spectra.FRAME_S, span.stop * spectra.FRAME_S) for span in spans)


def playing(spans: Sequence[Span], shares: np.ndarray) -> list[str]:
    """The stems that play, the strongest first. Two that never sound together are one instrument, misheard."""
    if not spans:
        return []
    seconds = np.array([int(span.start * spectra.FRAME_S) for span in spans])
    sure = np.zeros((seconds.max() + 1, len(PITCHED)), bool)
    np.logical_or.at(sure, seconds, shares > np.array([SURE[stem] for stem in PITCHED]))
    order, line = np.argsort(-shares.sum(axis=0)).tolist(), _is_one_line(spans)
    found = order[:1]
    for index in order[1:]:
        least_s = min(LEAST_SHARE[PITCHED[index]] * len(set(seconds)), ENOUGH_S)
        own_s, together_s = sure[:, index].sum(), (sure[:, index] & sure[:, found].any(axis=1)).sum()
        if (own_s >= least_s and together_s >= max(least_s / 2, 2) and not line) or own_s >= OWN_PART_S:
            found.append(index)
    return [PITCHED[index] for index in found]


def instrument(rolls: Rolls, spans: Sequence[Span]) -> str | None:
    """The name for these notes of `other`: the family that clearly has most of them, or None.

    If one instrument of that family clearly has them, and could play them all, it is named instead.
    """
    rows = [min((span.frame + 2) // TIMBRE_FRAMES, len(rolls.timbre) - 1) for span in spans]
    votes = dict(zip(TIMBRES, rolls.timbre[rows, [span.key for span in spans]].sum(axis=0).tolist(), strict=True))
    families: dict[str, float] = {}
    for name, count in votes.items():
        families[FAMILY_OF.get(name, name)] = families.get(FAMILY_OF.get(name, name), 0) + count
    family = _clear(families)
    own = _clear({name: count for name, count in votes.items() if FAMILY_OF.get(name, name) == family})
    named = own if own and own in FAMILY_OF and (own == "violin" or _is_one_line(spans)) else family
    return named and named.capitalize()


def _clear(votes: dict[str, float]) -> str | None:
    first, second, *_ = [*sorted(votes.values(), reverse=True), 0, 0]
    return max(votes, key=votes.__getitem__) if first > CLEAR * second else None
