"""Tempo marks: the opening one, lasting changes, and ritardandos."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from mimt.notation.choices import steadiest
from mimt.notation.grid import TICKS, Grid
from mimt.types.played import Performance, TempoChange
from mimt.types.written import Bar, Tempo

LEAST_CHANGE = 0.08
SHORTEST_SECTION = 4
"""In bars."""
LEAST_SLOWING = 0.14
SAME_TEMPO = 0.005
"""Entries of a tempo map that differ by less than this share are one tempo, as rounding leaves them."""
SHORTEST_MAPPED = 2
"""In bars. Briefer entries of a tempo map are rubato, or the steps of a ritardando."""


def prevailing_bpm(performance: Performance) -> float:
    """The performance's tempo in beats a minute; that of its beats if it gives none."""
    return performance.tempo_bpm or 60 / float(np.median(np.diff([beat.time_s for beat in performance.beats])))


def _mapped(bars: Sequence[Bar], tempos: Sequence[TempoChange]) -> list[tuple[int, float]]:
    """The first bar and the log tempo of each lasting entry of a map. None at all if these cover under half."""
    edges_s = [*(bar.start_s for bar in bars), bars[-1].stop_s]
    starts: list[tuple[float, float]] = []
    for change in tempos:
        if not starts or abs(math.log(change.qpm) - starts[-1][1]) > SAME_TEMPO:
            starts.append((float(np.interp(change.time_s, edges_s, range(len(edges_s)))), math.log(change.qpm)))
    sections, covered = list[tuple[int, float]](), 0.0
    for (start, pace), (stop, _) in zip(starts, [*starts[1:], (len(bars), 0.0)], strict=False):
        if round(stop - start, 1) >= SHORTEST_MAPPED:
            covered += stop - start
            if not sections or abs(pace - sections[-1][1]) > SAME_TEMPO:
                sections.append((round(start) if sections else 0, pace))
    return sections if 2 * covered >= len(bars) else []


def _estimated(paces: np.ndarray, unrest: float) -> list[tuple[int, float]]:
    """The first bar and the log tempo of each stretch of steady tempo, from the log tempo of each bar."""
    choices = np.arange(paces.min(), paces.max() + 0.01, 0.01)
    path = steadiest(
        np.minimum(np.abs(paces[:, None] - choices) / max(LEAST_CHANGE, 3 * unrest), 1), SHORTEST_SECTION - 0.5
    )
    sections: list[tuple[int, float]] = []
    for _, run in groupby(range(len(path)), key=path.__getitem__):
        numbers = list(run)
        pace = float(np.median(paces[numbers]))
        if not sections or abs(pace - sections[-1][1]) > LEAST_CHANGE:
            sections.append((numbers[0], pace))
    return sections


def marks(bars: Sequence[Bar], grid: Grid, performance: Performance) -> list[Tempo]:
    """The marks in order, each at the start of a bar. The first is at 0 and has a number."""
    last_onset_s = max(note.onset_s for part in performance.parts for note in part.notes)
    paces = np.log([60 * float(bar.length_q) / (bar.stop_s - bar.start_s) for bar in bars])
    paces = paces[: max(1, sum(bar.start_s <= last_onset_s for bar in bars))]
    # In rubato playing a change has to be that much clearer.
    unrest = max(0.02, 1.5 * float(np.median(np.abs(np.diff(paces))))) if len(paces) > 2 else 0.02
    stated = _mapped(bars[: len(paces)], performance.tempos)
    sections, tempo_bpm = stated or _estimated(paces, unrest), prevailing_bpm(performance)
    beats_q = [grid.meter_at(TICKS * float(grid.pulses(np.array(bar.start_s))) + 1).beat_q for bar in bars]

    def mark(bar: int, pace: float) -> Tempo:
        bpm = math.exp(pace) / beats_q[bar]
        alone = len(sections) == 1 == len(set(beats_q))
        prevailing = alone or (not stated and abs(math.log(bpm / tempo_bpm)) < 0.03)
        return Tempo(bars[bar].start_q, max(1, round(tempo_bpm if prevailing else bpm)), beat_q=beats_q[bar])

    found = {}
    for (first, pace), (stop, _) in zip(sections, [*sections[1:], (len(paces), 0.0)], strict=True):
        found[first] = mark(first, pace)
        for bar in range(first + 1, stop - 1):  # A number for the old beat says nothing of a new one that lasts.
            if beats_q[bar] == beats_q[bar + 1] != found[max(found)].beat_q:
                found[bar] = mark(bar, pace)
        slow = pace - paces[:stop] > max(0.035, unrest)
        for is_slow, run in groupby(range(first + 1, stop), key=slow.__getitem__):
            numbers = list(run)
            closing = numbers[-1] == len(paces) - 1
            if (
                is_slow
                and pace - paces[numbers].min() > max(LEAST_SLOWING, (2 if closing else 5) * unrest)
                and (closing or len(numbers) > 1)
            ):
                found[numbers[0]] = replace(found.get(numbers[0], Tempo(bars[numbers[0]].start_q)), words="rit.")
                if numbers[-1] + 1 < stop:
                    found.setdefault(numbers[-1] + 1, Tempo(bars[numbers[-1] + 1].start_q, words="a tempo"))
    return [found[number] for number in sorted(found)]
