"""What the value network reads in one part's notes, and the layout of its output. Training calls this same function."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from mimt.dsp.encoding import soft_bins

TICKS = 24
"""To a pulse, as in `grid`."""
NOTE = np.dtype(
    [
        ("start", "i8"), ("pitch", "i8"), ("played", "f8"), ("played_s", "f8"), ("velocity", "f8"), ("pulse_s", "f8"),
        ("in_bar", "i8"), ("bar", "i8"), ("compound", "?"),
    ]
)  # fmt: skip
"""One row a note. `start` is its written onset, `played` its length as held, `in_bar` its place in its bar and `bar`
that bar's length, all in ticks."""
AHEAD, CLOSE, BEHIND = 12, 8, 3
"""How many later onsets a note may end on, how many of them are described, and how many earlier ones."""
ENDS = AHEAD + 3
"""The first so many features are the ticks to each likely end: those onsets, the next pulse, and two bar lines."""
PLAYED = ENDS
"""The next is the played length in ticks."""
FEATURES = 176
LONGEST = 8 * TICKS
"""The first outputs are the logits of each value, from 1 tick to this or more."""
LEFT_HAND, LOWER_VOICE = LONGEST, LONGEST + 1
"""The other two logits. The second holds where a staff has several voices."""


def describe(notes: np.ndarray, *, detected: bool, stem: str) -> np.ndarray:
    """(notes, FEATURES), from rows of NOTE that are sorted by start and then by pitch."""
    starts, chord, sizes = np.unique(notes["start"], return_inverse=True, return_counts=True)
    pitch, played, count = notes["pitch"], notes["played"].clip(0.5, 2 * LONGEST), len(notes)
    others = chord[:, None] + np.r_[1 : AHEAD + 1, -BEHIND:0]
    there, others = (others >= 0) & (others < len(starts)), others.clip(0, len(starts) - 1)
    gaps = np.where(there, np.abs(starts[others] - notes["start"][:, None]), 4 * LONGEST)
    to_bar_line = notes["bar"] - notes["in_bar"]
    ends = np.c_[gaps[:, :AHEAD], TICKS - notes["start"] % TICKS, to_bar_line, to_bar_line + notes["bar"]]

    # The nearest pitches above and below, in each neighbouring chord.
    told = np.r_[:CLOSE, AHEAD : AHEAD + BEHIND]
    keys, wanted = chord * 256 + pitch, others[:, told] * 256 + pitch[:, None]
    place = np.searchsorted(keys, wanted)
    above, below = np.r_[keys, keys[-1] + 1024][place] - wanted, wanted - np.r_[-1024, keys][place]
    above, below, there = above.clip(0, 30), below.clip(0, 30), there[:, told]
    ahead = (notes["in_bar"][:, None] + gaps[:, :CLOSE]) % notes["bar"][:, None]
    rank, lengths = np.arange(count) - (np.cumsum(sizes) - sizes)[chord], np.log2(played)
    neighbours = [
        np.c_[
            own,
            own * np.tanh(np.abs(np.roll(pitch, side) - pitch) / 10),
            own * np.tanh(np.roll(lengths, side) - lengths),
        ]
        for side, own in ((1, rank > 0), (-1, rank < sizes[chord] - 1))
    ]
    releases = np.sort(notes["start"] + played)
    together = np.diff(np.searchsorted(releases, (notes["start"] + played)[:, None] + np.array([-2, 2])), axis=1)
    columns = [
        ends, played, np.log2(gaps[:, told].clip(1, LONGEST) / TICKS) / 2,
        np.tanh(2 * np.log2(played[:, None] / ends[:, [*range(CLOSE), -3, -2]])),
        np.exp(-above / 5) * there, np.exp(-below / 5) * there, (above == 0) * there, (above < 30) * there - 0.5,
        (below < 30) * there - 0.5, (ahead % TICKS == 0) * 0.5 + (ahead == 0) * 0.5,
        soft_bins(lengths, 1, 7.5, 14), soft_bins(np.log2(notes["played_s"].clip(0.02)), -4, 2, 7),
        soft_bins(pitch, 30, 96, 9), (pitch - uniform_filter1d(pitch * 1.0, 17)) / 12,
        np.tanh((notes["velocity"] - uniform_filter1d(notes["velocity"], 13)) / 15),
        *neighbours, np.log(sizes[chord]), np.log(together), np.log2(notes["pulse_s"].clip(0.1, 4) / 0.55),
        notes["in_bar"][:, None] % TICKS == np.array([0, 3, 4, 6, 8, 12, 16, 18, 20, 21]),
        np.eye(5)[np.minimum(notes["in_bar"] // TICKS, 4)], notes["bar"][:, None] == TICKS * np.arange(2, 5),
        notes["compound"],
        np.tile([detected, stem == "vocals", stem == "piano", len(starts) > 0.9 * count], (count, 1)),
    ]  # fmt: skip
    out = np.column_stack(columns).astype(np.float32)
    return np.pad(out, ((0, 0), (0, FEATURES - out.shape[1])))
