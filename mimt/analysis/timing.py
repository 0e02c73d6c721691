"""Beats and bars for a performance: found anew, or taken over from an earlier run and corrected."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mimt.analysis import grid
from mimt.analysis.base import BeatTracker, MeterFinder
from mimt.analysis.evidence import Evidence
from mimt.errors import OptionError
from mimt.options import Options
from mimt.types.played import Beat, Performance
from mimt.types.theory import Meter

SAME_TEMPO, NEAR_TEMPO = 0.04, 0.1
"""Natural logarithms of a ratio."""


def found(
    evidence: Evidence, tracker: BeatTracker, finder: MeterFinder, tempo: float | None, meter: Meter | None
) -> tuple[Meter, list[Beat]]:
    return finder.find(evidence, np.asarray(tracker.track(evidence, tempo=tempo, meter=meter)), meter=meter)


def corrected(
    evidence: Evidence, tracker: BeatTracker, finder: MeterFinder, options: Options
) -> tuple[Meter, list[Beat], float | None]:
    """Also the tempo, if it is stated. A tempo or meter in the file that its beats contradict was edited, and holds."""
    earlier = evidence.performance
    meter, tempo = options.meter or earlier.meter, options.tempo or earlier.tempo_bpm
    if len(earlier.beats) < 2:
        return *found(evidence, tracker, finder, tempo, meter), tempo
    times_s = grid.times_of(earlier.beats)
    ratio = math.log((tempo or grid.tempo_of(times_s)) / grid.tempo_of(times_s))
    if options.tempo or abs(ratio) > NEAR_TEMPO:
        for factor in 0.5, 2:
            if abs(ratio - math.log(factor)) < NEAR_TEMPO:
                anchor = next((index for index, beat in enumerate(earlier.beats) if beat.beat_in_bar == 1), 0)
                return *finder.find(evidence, grid.recounted(times_s, factor, anchor), meter=meter), tempo
        if abs(ratio) > SAME_TEMPO:
            return *found(evidence, tracker, finder, tempo, meter), tempo
    elif meter and earlier.meter and meter.beat_q != earlier.meter.beat_q:
        return *found(evidence, tracker, finder, None, meter), None
    lines = [index for index, beat in enumerate(earlier.beats) if beat.beat_in_bar == 1]
    lengths = Counter(stop - start for start, stop in pairwise(lines))
    if meter and meter == earlier.meter and (not lengths or 2 * lengths[meter.beats] >= max(lengths.values())):
        return meter, list(earlier.beats), tempo
    unbarred = Evidence(replace(earlier, beats=())) if meter == earlier.meter else evidence
    return *finder.find(unbarred, times_s, meter=meter), tempo


def with_beats(
    performance: Performance, meter: Meter, beats: list[Beat], tempo: float | None, downbeat_s: float | None
) -> Performance:
    if downbeat_s is not None:
        if downbeat_s > performance.duration_s:
            raise OptionError(f"downbeat: {downbeat_s:g} s is after the end, at {performance.duration_s:.1f} s")
        beats = grid.pinned(beats, meter.beats, downbeat_s)
    tempo = tempo or round(grid.tempo_of(grid.times_of(beats)), 2)
    while beats[0].time_s < -0.04:
        if len(beats) == 2:
            beats.append(Beat(2 * beats[1].time_s - beats[0].time_s, beats[1].beat_in_bar % meter.beats + 1))
        del beats[0]
    kept: list[Beat] = []
    for beat in beats:
        kept.append(
            Beat(round(max(float(beat.time_s), kept[-1].time_s + 0.051 if kept else 0.0), 4), int(beat.beat_in_bar))
        )
    return replace(performance, beats=tuple(kept), meter=meter, tempo_bpm=tempo)
