"""Beats and bars for a performance: found anew, or taken over from an earlier run and corrected."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mimt.analysis import grid
from mimt.analysis.base import BarDecoder, Bars, BeatTracker, MeterFinder
from mimt.analysis.evidence import Evidence
from mimt.errors import OptionError
from mimt.options import Options
from mimt.types.played import CLOSEST_BEATS_S, Beat, Performance, Placement
from mimt.types.theory import Meter
from mimt.types.timeline import Timeline

SAME_TEMPO, NEAR_TEMPO = 0.04, 0.1
"""Natural logarithms of a ratio."""
EARLIEST_BEAT_S = -0.04
"""A beat so little before the recording is moved to its start. An earlier one is left out."""


@dataclass(frozen=True)
class BeatCounter:
    """A beat tracker and a meter finder at work together, and the downbeat that the user states."""

    tracker: BeatTracker
    finder: MeterFinder
    downbeat_s: float | None = None

    def found(self, evidence: Evidence, tempo: float | None, meter: Meter | None) -> Bars:
        """Beats and bars from nothing but the evidence, and any stated tempo and meter."""
        if isinstance(self.finder, BarDecoder) and type(self.tracker) is type(self.finder):
            return self.finder.decode(evidence, tempo=tempo, meter=meter, downbeat_s=self.downbeat_s)
        return self.on_beats(evidence, np.asarray(self.tracker.track(evidence, tempo=tempo, meter=meter)), meter)

    def on_beats(self, evidence: Evidence, times_s: np.ndarray, meter: Meter | None) -> Bars:
        """Bars over beats that are given."""
        if isinstance(self.finder, BarDecoder):
            return self.finder.decode(evidence, meter=meter, downbeat_s=self.downbeat_s, times_s=times_s)
        return Bars(*self.finder.find(evidence, times_s, meter=meter))

    def corrected(self, evidence: Evidence, options: Options) -> tuple[Bars, float | None]:
        """An earlier result's bars under new options, and the tempo if it is stated.

        A tempo or meter in the file that its beats contradict was edited, and holds.
        """
        earlier = evidence.performance
        meter, tempo = options.meter or earlier.meter, options.tempo or earlier.tempo_bpm
        if len(earlier.beats) < 2:
            return self.found(evidence, tempo, meter), tempo
        times_s, lines = grid.times_of(earlier.beats), [n for n, b in enumerate(earlier.beats) if b.beat_in_bar == 1]
        ratio = math.log((tempo or grid.tempo_of(times_s)) / grid.tempo_of(times_s))
        if options.tempo or abs(ratio) > NEAR_TEMPO:
            for factor in 0.5, 2:
                if abs(ratio - math.log(factor)) < NEAR_TEMPO:
                    return self.on_beats(evidence, grid.recounted(times_s, factor, min(lines, default=0)), meter), tempo
            if abs(ratio) > SAME_TEMPO:
                return self.found(evidence, tempo, meter), tempo
        elif meter and earlier.meter and meter.beat_q != earlier.meter.beat_q:
            return self.found(evidence, None, meter), None
        lengths = [stop - start for start, stop in pairwise(lines)]
        usual = lengths.count(statistics.mode(lengths)) if lengths else 0
        if meter and meter == earlier.meter and 2 * lengths.count(meter.beats) >= usual:
            return Bars(meter, earlier.beats, pauses=earlier.pauses, readings=earlier.readings), tempo
        unbarred = Evidence(replace(earlier, beats=())) if meter == earlier.meter else evidence
        return replace(self.on_beats(unbarred, times_s, meter), pauses=earlier.pauses), tempo


def check_downbeat(performance: Performance, downbeat_s: float) -> None:
    """It is an `OptionError` if a stated bar line lies after the end."""
    if downbeat_s > performance.duration_s:
        raise OptionError(f"downbeat: {downbeat_s:g} s is after the end, at {performance.duration_s:.1f} s")


def with_bars(performance: Performance, bars: Bars, tempo: float | None, downbeat_s: float | None) -> Performance:
    """The performance under these bars, moved if need be so that one starts at `downbeat_s`."""
    beats, readings = list(bars.beats), bars.readings
    if downbeat_s is not None:
        check_downbeat(performance, downbeat_s)
        if not grid.has_bar_line(grid.times_of(beats), [b.beat_in_bar for b in beats], bars.meter.beats, downbeat_s):
            beats, readings = grid.pinned(beats, bars.meter.beats, downbeat_s), ()
    tempo = tempo or round(grid.tempo_of(grid.times_of(beats)), 2)
    places, dropped = bars.places if grid.same_times(beats, bars.beats) else None, 0
    while beats[0].time_s < EARLIEST_BEAT_S:
        if len(beats) == 2:
            beats.append(Beat(2 * beats[1].time_s - beats[0].time_s, beats[1].beat_in_bar % bars.meter.beats + 1))
        beats, dropped = beats[1:], dropped + 1
    kept: list[Beat] = []
    for beat in beats:
        earliest_s = kept[-1].time_s + 1.02 * CLOSEST_BEATS_S if kept else 0.0
        kept.append(Beat(round(max(float(beat.time_s), earliest_s), 4), int(beat.beat_in_bar)))
    placements = performance.placements if grid.same_times(kept, performance.beats) else ()
    if places is not None:
        grid_s = Timeline(grid.times_of(kept)).seconds(places[:, 1] - dropped)
        placements = tuple(Placement(*pair) for pair in np.c_[places[:, 0], grid_s].round(4).tolist())
    counted = replace(performance, beats=tuple(kept), meter=bars.meter, meter_changes=bars.meter_changes)
    return replace(counted, tempo_bpm=tempo, readings=readings, pauses=bars.pauses, placements=placements)
