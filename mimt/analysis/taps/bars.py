"""A performance under the beats and bars that its user tapped."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from mimt.analysis import counting, grid, timing
from mimt.analysis.base import Bars
from mimt.analysis.evidence import Evidence
from mimt.analysis.joint.decoder import is_band
from mimt.analysis.joint.observations import Observations
from mimt.analysis.joint.results import pauses_of
from mimt.analysis.taps.alignment import Alignment, align
from mimt.analysis.taps.level import Level, level_of
from mimt.analysis.taps.mending import mended
from mimt.errors import InputError
from mimt.options import Options
from mimt.types.played import Beat, MeterChange, Performance
from mimt.types.taps import Tap
from mimt.types.theory import Meter
from mimt.types.timeline import Timeline

log = logging.getLogger(__name__)
MARGIN_S = 4.0
"""How much music on each side of the taps is looked at, where the rest keeps its beats."""
BEYOND_S = 1.0
"""A tap further outside the recording is not this recording's."""
FEW_BEATS = 8
"""A band's beats are tracked beyond the taps if more than so many are missing."""
ON_ONE = 4.0
"""How many times likelier the first tap is on a bar line than on any one other beat. So it is with the first beats of
the performances that we train on."""
SAME_BEAT_S, SAME_BEATS = 0.07, 0.8
"""Earlier beats are the tapped ones if such a share of each lies so near to the other."""


def with_taps(
    evidence: Evidence, taps: Sequence[Tap], counter: timing.BeatCounter, options: Options, *, keep_the_rest: bool
) -> Performance:
    """The performance under these taps, and any tempo and meter of the `options`.

    Before the first tap and after the last, the beats follow the notes at the tapped tempo. With `keep_the_rest`,
    they stay as the performance has them. It is an `InputError` if the taps cannot be its beats.
    """
    performance = evidence.performance
    taps = _inside(taps, performance.duration_s)
    heard = performance.between(taps[0].time_s - MARGIN_S, taps[-1].time_s + MARGIN_S) if keep_the_rest else performance
    # Whatever bars it had are the ones that the user disagrees with.
    evidence = Evidence(replace(heard if heard.parts else performance, beats=()), evidence.audio)
    observed = Observations(evidence.notes, None, options.models)
    if len(taps := mended(taps, observed.network)) < 2:
        raise InputError("at least two beats are needed")
    level = level_of(taps, observed.network, options.tempo, options.meter)
    if level.marks_bars and not level.counted:
        log.info(
            "the beats that you gave are read as the bar lines of %s; to change that, state the tempo", level.meter
        )
    steady = is_band(observed)
    sung = [(part.stem, part.timing) for part in evidence.performance.parts] == [("vocals", "detected")]
    aligned = align(taps, observed.network, level, steady=steady, sung=sung)
    lines = _lines(taps, aligned, level)
    phase = lines[0] % 1 if lines else _phase(aligned, level)
    ends = aligned.numbers if keep_the_rest else aligned.known
    numbers = np.arange(math.ceil(ends[0] - phase - 1e-6), math.floor(ends[-1] - phase + 1e-6) + 1) + phase
    numbers = numbers if len(numbers) > 1 else aligned.numbers[[0, -1]]
    times_s, first = aligned.seconds(numbers), numbers[0]
    tapped = (numbers >= 0) & (numbers <= aligned.numbers[-1])
    if steady and np.count_nonzero(~tapped) > FEW_BEATS and np.count_nonzero(tapped) > 1:
        own_s = times_s[tapped]
        times_s = _continued(own_s, performance, evidence, counter, level.meter)
        first = numbers[tapped][0] - np.searchsorted(times_s, own_s[0])
    bars = _barred(times_s, sorted({round(line - first) for line in lines}), evidence, counter, level.meter)
    if not lines:
        bars = _from_the_first_tap(bars, float(aligned.seconds(aligned.numbers[0])))
    if not steady:  # A band keeps time inside its beats.
        places = np.c_[observed.network.times_s, aligned.places - first]
        bars = replace(bars, places=places, pauses=pauses_of(aligned.grid, observed))
    found = timing.with_bars(replace(performance, placements=(), tempos=()), bars, None, counter.downbeat_s)
    if keep_the_rest:
        return counting.spliced(performance, found)
    return counting.with_beats(found, counting.metered(found), found.placements)


def _inside(taps: Sequence[Tap], duration_s: float) -> list[Tap]:
    """The taps that lie in the recording."""
    inside = [tap for tap in taps if -BEYOND_S < tap.time_s < duration_s + BEYOND_S]
    if len(taps) < 2:
        raise InputError("at least two beats are needed")
    if len(inside) < 2:
        raise InputError(f"the beats run to {taps[-1].time_s:g} s, but the music ends at {duration_s:.1f} s")
    if 2 * len(inside) < len(taps):
        log.warning("most of the beats lie after the end, at %.1f s; are they this recording's?", duration_s)
    return inside


def _lines(taps: Sequence[Tap], aligned: Alignment, level: Level) -> list[float]:
    """The places in beats at which the user's bars start. Empty if the user does not say."""
    if level.marks_bars:
        return aligned.numbers.tolist()
    lines, before = set[float](), math.inf
    for tap, number in zip(taps, aligned.numbers.tolist(), strict=True):
        if level.counted and tap.count:
            if tap.count == 1 or tap.count < before:  # The bar's first tap may be missing.
                lines.add(round(number - (tap.count - 1) * float(level.beats), 6))
            before = tap.count
    return sorted(lines)


def _phase(aligned: Alignment, level: Level) -> float:
    """Where the first whole beat lies, in beats after the first tap, if taps are quicker than beats."""
    taps_a_beat = level.beats.denominator
    beats = np.interp(aligned.grid.times_s, aligned.times_s, aligned.known)
    return np.bincount(np.round(beats * taps_a_beat).astype(int) % taps_a_beat).argmax() / taps_a_beat


def _continued(
    times_s: np.ndarray, earlier: Performance, evidence: Evidence, counter: timing.BeatCounter, meter: Meter | None
) -> np.ndarray:
    """The tapped beats, and around them the earlier ones if these agree, or else the tracker's at the tapped tempo."""
    others_s = grid.times_of(earlier.beats)
    among_s = others_s[(others_s > times_s[0] - SAME_BEAT_S) & (others_s < times_s[-1] + SAME_BEAT_S)]
    shared = np.sum(np.abs(among_s - times_s[np.searchsorted((times_s[1:] + times_s[:-1]) / 2, among_s)]) < SAME_BEAT_S)
    if shared < SAME_BEATS * max(len(among_s), len(times_s)):
        others_s = grid.times_of(counter.found(evidence, grid.tempo_of(times_s), meter).beats)
    seam_s = counting.SEAM * 60 / grid.tempo_of(times_s)
    return np.r_[others_s[others_s < times_s[0] - seam_s], times_s, others_s[others_s > times_s[-1] + seam_s]]


def _barred(
    times_s: np.ndarray, lines: Sequence[int], evidence: Evidence, counter: timing.BeatCounter, meter: Meter | None
) -> Bars:
    """Bars on these beats: from the user's `lines`, which are indices, and regular beyond; or the meter finder's."""
    if not lines:
        return counter.on_beats(evidence, times_s, meter)
    if not meter:
        line_s = float(Timeline(times_s).seconds(np.array(lines[-1])))
        meter = replace(counter, downbeat_s=line_s).on_beats(evidence, times_s, None).meter
    numbers = counting.counts(lines, [meter.beats] * len(times_s))
    lines = [n for n, number in enumerate(numbers) if number == 1]
    changes = [MeterChange(float(times_s[0]), meter)]
    for length, run in groupby(pairwise(lines), key=lambda bar: bar[1] - bar[0]):
        bars = list(run)
        if len(bars) > 1 and (own := meter.with_beats(length)).beats == length and own != changes[-1].meter:
            changes = [*changes * (bars[0][0] != lines[0]), MeterChange(float(times_s[bars[0][0]]), own)]
    return Bars(changes[0].meter, list(map(Beat, times_s.tolist(), numbers)), tuple(changes[1:]))


def _from_the_first_tap(bars: Bars, first_s: float) -> Bars:
    """The bars moved so that one starts at the first tap, if that reading is nearly as likely as theirs."""
    line, length = Timeline(grid.times_of(bars.beats)), bars.meter.beats
    for reading in bars.readings[1:] if not bars.meter_changes else ():
        apart = np.ptp(line.beats(np.array([first_s, reading.downbeat_s]))) / length
        fits = reading.meter == bars.meter and abs(apart - round(apart)) * length < grid.BETWEEN_BEATS
        if fits and ON_ONE * reading.probability > bars.readings[0].probability:
            return replace(bars, beats=grid.pinned(bars.beats, length, first_s))
    return bars
