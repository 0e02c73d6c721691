"""Tempo marks: the opening one, lasting changes, and ritardandos."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mimt.notation.choices import steadiest
from mimt.notation.quantising.grid import TICKS, Grid
from mimt.types.played import Performance, TempoChange
from mimt.types.written import Bar, Tempo

# Tempos are compared by their logs, so each of these differences is about a share of the tempo.
LEAST_CHANGE = 0.08
"""For a new tempo mark."""
SLOWER = 0.035
"""For a bar to be part of a ritardando."""
LEAST_SLOWING = 0.14
"""For the slowest bar of a ritardando."""
AS_PREVAILING = 0.03
"""An estimated tempo so near to that of the whole performance is printed as that."""
RESOLUTION = 0.01
"""Between the tempos that are tried."""

LEAST_RUBATO = 0.02
RUBATO_MARGIN = 1.5
"""The rubato is so many times the median change from bar to bar."""
CHANGE_OVER_RUBATO = 3
SLOWING_OVER_RUBATO = 5
CLOSING_OVER_RUBATO = 2
"""How many times the rubato it takes for a new tempo, for a ritardando, and for one that ends the piece."""

SHORTEST_SECTION = 4
"""In bars."""
SAME_TEMPO = 0.005
"""Entries of a tempo map that differ by less than this share are one tempo, as rounding leaves them."""
SHORTEST_MAPPED = 2
"""In bars. Briefer entries of a tempo map are rubato, or the steps of a ritardando."""


class _Section(NamedTuple):
    """A stretch of steady tempo, from the bar with index `first`."""

    first: int
    log_qpm: float
    """The log of its quarters a minute."""


def prevailing_bpm(performance: Performance) -> float:
    """The performance's tempo in beats a minute; that of its beats if it gives none."""
    return performance.tempo_bpm or 60 / float(np.median(np.diff([beat.time_s for beat in performance.beats])))


def marks(bars: Sequence[Bar], grid: Grid, performance: Performance) -> list[Tempo]:
    """The marks in order, each at the start of a bar. The first is at 0 and has a number."""
    last_onset_s = max(note.onset_s for part in performance.parts for note in part.notes)
    played = bars[: max(1, sum(bar.start_s <= last_onset_s for bar in bars))]
    log_qpms = np.log([60 * float(bar.length_q) / (bar.stop_s - bar.start_s) for bar in played])
    rubato = _rubato(log_qpms)
    stated = _mapped(played, performance.tempos)
    sections = stated or _estimated(log_qpms, rubato)
    tempo_bpm = prevailing_bpm(performance)
    beats_q = [_beat_q(bar, grid) for bar in bars]
    has_one_tempo = len(sections) == 1 and len(set(beats_q)) == 1

    def metronome_mark(bar: int, log_qpm: float) -> Tempo:
        bpm = math.exp(log_qpm) / beats_q[bar]
        if has_one_tempo or (not stated and abs(math.log(bpm / tempo_bpm)) < AS_PREVAILING):
            bpm = tempo_bpm
        return Tempo(bars[bar].start_q, max(1, round(bpm)), beat_q=beats_q[bar])

    found = {}
    stops = [*(section.first for section in sections[1:]), len(played)]
    for section, stop in zip(sections, stops, strict=True):
        found[section.first] = metronome_mark(section.first, section.log_qpm)
        # A number for the old beat says nothing of a new one that lasts.
        for bar in range(section.first + 1, stop - 1):
            latest = found[max(found)]
            if beats_q[bar] != latest.beat_q and beats_q[bar] == beats_q[bar + 1]:
                found[bar] = metronome_mark(bar, section.log_qpm)
        for slowing in _ritardandos(section, stop, log_qpms, rubato):
            first, after = slowing[0], slowing[-1] + 1
            found[first] = replace(found.get(first, Tempo(bars[first].start_q)), words="rit.")
            if after < stop:
                found.setdefault(after, Tempo(bars[after].start_q, words="a tempo"))
    return [found[number] for number in sorted(found)]


def _beat_q(bar: Bar, grid: Grid) -> Fraction:
    """The beat of the meter in force in a bar. A short or long bar may have another in its own signature."""
    line = TICKS * float(grid.pulses(np.array(bar.start_s)))
    return grid.meter_at(line + 1).beat_q


def _rubato(log_qpms: np.ndarray) -> float:
    """How much the tempo wavers from bar to bar. A change has to be that much clearer."""
    if len(log_qpms) <= 2:
        return LEAST_RUBATO
    return max(LEAST_RUBATO, RUBATO_MARGIN * float(np.median(np.abs(np.diff(log_qpms)))))


def _mapped(bars: Sequence[Bar], tempos: Sequence[TempoChange]) -> list[_Section]:
    """The lasting entries of a tempo map. There are none at all if these cover under half of the bars."""
    edges_s = [*(bar.start_s for bar in bars), bars[-1].stop_s]
    starts: list[float] = []  # In bars.
    log_qpms: list[float] = []
    for change in tempos:
        log_qpm = math.log(change.qpm)
        if not log_qpms or abs(log_qpm - log_qpms[-1]) > SAME_TEMPO:
            starts.append(float(np.interp(change.time_s, edges_s, range(len(edges_s)))))
            log_qpms.append(log_qpm)
    sections: list[_Section] = []
    covered = 0.0
    for start, stop, log_qpm in zip(starts, [*starts[1:], len(bars)], log_qpms, strict=False):
        if round(stop - start, 1) < SHORTEST_MAPPED:
            continue
        covered += stop - start
        if not sections:
            sections.append(_Section(0, log_qpm))
        elif abs(log_qpm - sections[-1].log_qpm) > SAME_TEMPO:
            sections.append(_Section(round(start), log_qpm))
    return sections if 2 * covered >= len(bars) else []


def _estimated(log_qpms: np.ndarray, rubato: float) -> list[_Section]:
    """The stretches of steady tempo, from the log tempo of each bar."""
    tried = np.arange(log_qpms.min(), log_qpms.max() + RESOLUTION, RESOLUTION)
    clear_change = max(LEAST_CHANGE, CHANGE_OVER_RUBATO * rubato)
    # A bar costs 1 at the most, so a change pays only if it lasts for SHORTEST_SECTION.
    costs = np.minimum(np.abs(log_qpms[:, None] - tried) / clear_change, 1)
    path = steadiest(costs, SHORTEST_SECTION - 1 / 2)
    sections: list[_Section] = []
    for _, run in groupby(range(len(path)), key=path.__getitem__):
        bars = list(run)
        log_qpm = float(np.median(log_qpms[bars]))
        if not sections or abs(log_qpm - sections[-1].log_qpm) > LEAST_CHANGE:
            sections.append(_Section(bars[0], log_qpm))
    return sections


def _ritardandos(section: _Section, stop: int, log_qpms: np.ndarray, rubato: float) -> Iterator[list[int]]:
    """The bars of each ritardando in a section that ends before bar `stop`. Only the piece's last may be one bar."""
    slowing = section.log_qpm - log_qpms
    is_slow = slowing > max(SLOWER, rubato)
    for slow, run in groupby(range(section.first + 1, stop), key=is_slow.__getitem__):
        bars = list(run)
        closing = bars[-1] == len(log_qpms) - 1
        over_rubato = CLOSING_OVER_RUBATO if closing else SLOWING_OVER_RUBATO
        if slow and (closing or len(bars) > 1) and slowing[bars].max() > max(LEAST_SLOWING, over_rubato * rubato):
            yield bars
