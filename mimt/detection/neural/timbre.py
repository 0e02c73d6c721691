"""Which bowed or blown instrument plays a note, from the strength of its partials and how they start and waver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import softmax

from mimt.detection.neural.decoding import Span
from mimt.detection.neural.features import ROWS
from mimt.detection.neural.rolls import TIMBRE_FRAMES, TIMBRES, Rolls
from mimt.runtime import weights

BOWED = ("violin", "cello", "strings")
BLOWN = ("flute", "oboe", "clarinet", "saxophone", "bassoon", "trumpet", "horn", "trombone")
MELODIC = BOWED + BLOWN
"""The outputs of the timbre network."""
PARTIALS = np.round(12 * np.log2(np.arange(1, 15))).astype(int)
VALLEYS = np.array([-12, -5, -2, 2, 6, 15, 22, 26])
"""In semitones from a note. Breath, bow noise and other players lie in the valleys."""
STRONG = 6
"""The lowest partials, which set a note's level and whose attack is described."""
ATTACK, STEADY, STEADY_POINTS = np.arange(-1, 3), (2, 16), 8
"""In frames from the onset: those of the attack, and the widest stretch over which so many more are spread."""
REGISTERS = np.arange(15, 70, 10)
ZONES = 20
"""Of the whole spectrum's outline, which shows the formants."""
FEATURES = 3 * len(PARTIALS) + len(VALLEYS) + STRONG * (1 + len(ATTACK)) + ZONES + len(REGISTERS) + 1


def describe(spectrum_db: np.ndarray, notes: Sequence[Span], everything: Sequence[Span]) -> np.ndarray:
    """(notes, FEATURES), from `Rolls.spectrum_db`. The `notes` are among `everything` that sounds."""
    first, length, key = np.array([(note.frame, note.stop - note.start, note.key) for note in notes]).T
    spread = np.linspace(0, 1, STEADY_POINTS) * np.clip(length - 2 * STEADY[0], 0, STEADY[1] - STEADY[0])[:, None]
    offsets = np.c_[np.tile(ATTACK, (len(notes), 1)), np.round(STEADY[0] + spread)]
    frames = (first[:, None] + offsets).astype(int).clip(0, len(spectrum_db) - 1)
    rows = key.astype(int)[:, None] + np.r_[PARTIALS, VALLEYS]
    heard, rows = (rows >= 0) & (rows < ROWS), rows.clip(0, ROWS - 1)
    levels = (spectrum_db[frames[:, :, None], rows[:, None]] * heard[:, None]).astype(np.float32)
    attack, steady, frames = levels[:, : len(ATTACK), :STRONG], levels[:, len(ATTACK) :], frames[:, len(ATTACK) :]
    mean = steady.mean(axis=1)
    top = mean[:, :STRONG].max(axis=1, keepdims=True)
    outline = spectrum_db[frames].mean(axis=1).reshape(len(notes), ZONES, -1).max(axis=2)
    crowd = _partials_sounding(everything, len(spectrum_db))[frames[:, :, None], rows[:, None, : len(PARTIALS)]]
    columns = (
        (np.c_[mean, outline] - top).clip(-55, 10) / 20 + 1,
        np.abs(np.diff(steady[..., : len(PARTIALS)], axis=1)).mean(axis=1) / 2,
        (steady[:, -2:, :STRONG] - steady[:, :2, :STRONG]).mean(axis=1) / 8,
        (attack - mean[:, None, :STRONG]).reshape(len(notes), -1) / 12,
        2 * (crowd > 1).mean(axis=1),
        (key[:, None] - REGISTERS).clip(-8, 8) / 8,
        np.log(length.clip(3, 20)) - 2,
    )
    return np.column_stack(columns).astype(np.float32)


def _partials_sounding(notes: Sequence[Span], frames: int) -> np.ndarray:
    """(frames, ROWS): how many notes have a partial there. Where two have, it says little about either."""
    counts = np.zeros((frames, ROWS + PARTIALS[-1]), np.uint8)
    for note in notes:
        counts[max(note.frame, 0) : max(round(note.stop), 0), note.key + PARTIALS] += 1
    return counts[:, :ROWS]


def cells(rolls: Rolls, notes: Sequence[Span]) -> tuple[list[int], list[int]]:
    """Where in `Rolls.timbre` these notes are."""
    last = len(rolls.timbre) - 1
    return [min((note.frame + 2) // TIMBRE_FRAMES, last) for note in notes], [note.key for note in notes]


def refined(rolls: Rolls, notes: Sequence[Span], everything: Sequence[Span], models: Path | None = None) -> Rolls:
    """With the timbre network's say on these notes, as far as the note network hears them as bowed or blown.

    Both have a say between bowed and blown. The instrument is the timbre network's choice.
    """
    if not notes:
        return rolls
    heard = describe(rolls.spectrum_db, notes, everything)
    (logits,) = weights.network("timbre", models).run(None, {"heard": heard[None]})
    timbre, places = rolls.timbre.copy(), cells(rolls, notes)
    votes, columns = timbre[places], [TIMBRES.index(name) for name in (*MELODIC, "winds")]
    bowed, blown = (side.sum(axis=1, keepdims=True) for side in np.hsplit(votes[:, columns], [len(BOWED)]))
    chances = softmax(logits[0] + np.log(1.0 + np.where(np.isin(MELODIC, BOWED), bowed, blown)), axis=1)
    votes[:, columns] = np.round((bowed + blown) * np.pad(chances, ((0, 0), (0, 1))))
    timbre[places] = votes
    return replace(rolls, timbre=timbre)
