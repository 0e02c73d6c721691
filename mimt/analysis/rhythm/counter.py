"""The chosen beat tracker and meter finder at work together, and their bars written into a performance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mimt.analysis.base import BarDecoder, Bars, BeatTracker, MeterFinder
from mimt.analysis.evidence import Evidence
from mimt.analysis.rhythm import grid
from mimt.analysis.rhythm.joint.decoder import JointDecoder
from mimt.types.played import CLOSEST_BEATS_S, Beat, Performance, Placement
from mimt.types.theory import Meter
from mimt.types.timeline import Timeline

EARLIEST_BEAT_S = -0.04
"""A beat so little before the recording is moved to its start. An earlier one is left out."""
CLOSEST_S = 1.02 * CLOSEST_BEATS_S
"""Beats are kept so far apart, which leaves room for rounding."""


@dataclass(frozen=True)
class BeatCounter:
    """A beat tracker and a meter finder, and any bar lines that the user states."""

    tracker: BeatTracker
    finder: MeterFinder
    downbeat_s: float | tuple[float, ...] | None = None
    models: Path | None = None
    """The folder of any retrained networks, by which taps are drawn to the notes."""

    @property
    def is_joint(self) -> bool:
        """Whether both stages are the joint decoder, which needs no more of the sound than a result keeps."""
        return isinstance(self.tracker, JointDecoder) and isinstance(self.finder, JointDecoder)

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

    def told(self, downbeats_s: tuple[float, ...]) -> BeatCounter:
        """The same stages, under these stated bar lines."""
        return replace(self, downbeat_s=downbeats_s[0] if len(downbeats_s) == 1 else downbeats_s or None)


def with_bars(performance: Performance, bars: Bars) -> Performance:
    """The performance under these bars, whose beats are rounded and start with the recording."""
    beats, dropped = list(bars.beats), 0
    tempo_bpm = round(grid.tempo_of(grid.times_of(beats)), 2)
    while beats[0].time_s < EARLIEST_BEAT_S:
        if len(beats) == 2:
            beats.append(Beat(2 * beats[1].time_s - beats[0].time_s, beats[1].beat_in_bar % bars.meter.beats + 1))
        beats, dropped = beats[1:], dropped + 1
    kept: list[Beat] = []
    for beat in beats:
        earliest_s = kept[-1].time_s + CLOSEST_S if kept else 0.0
        kept.append(Beat(round(max(float(beat.time_s), earliest_s), 4), int(beat.beat_in_bar)))
    same_times = grid.same_times(kept, performance.beats)
    placements = performance.placements if same_times else ()
    if bars.places is not None:
        grid_s = Timeline(grid.times_of(kept)).seconds(bars.places[:, 1] - dropped)
        placements = tuple(Placement(*pair) for pair in np.c_[bars.places[:, 0], grid_s].round(4).tolist())
    no_longer_stated = ("meter",) if same_times else ("meter", "beats")
    return replace(
        performance,
        beats=performance.beats if tuple(kept) == performance.beats else tuple(kept),  # With any unknown fields.
        meter=bars.meter,
        meter_changes=bars.meter_changes,
        tempo_bpm=tempo_bpm,
        tempos=performance.tempos if same_times else (),
        stated=tuple(each for each in performance.stated if each not in no_longer_stated),
        readings=bars.readings,
        doubts=bars.doubts,
        pauses=bars.pauses,
        placements=placements,
    )
