"""What the user or the file states is not estimated. This applies it to a performance; the user has the last word."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mimt.analysis.grid import median_tempo, nearest_beat, same_times
from mimt.analysis.timing import SAME_TEMPO, check_downbeat
from mimt.detection.assignment import as_stated
from mimt.errors import OptionError
from mimt.options import Options
from mimt.types.bars import BeatGrid
from mimt.types.played import CLOSEST_BEATS_S, Beat, Performance, tidied
from mimt.types.text import one_line
from mimt.types.theory import Meter

log = logging.getLogger(__name__)


def applied(performance: Performance, options: Options) -> Performance:
    """The performance with the stated instruments, tuning and title, and with rounded numbers."""
    parts = as_stated(performance.parts, options.instruments) if options.instruments else performance.parts
    for stem in sorted({instrument.stem for instrument in options.instruments or ()} - {part.stem for part in parts}):
        log.warning("no notes were found for %s", stem)
    # Pitch is relative to the tuning, so the same sound has another name at another A4.
    shift = round(12 * math.log2((performance.tuning_hz or 0) / options.tuning or 1)) if options.tuning else 0
    if shift:
        performance = replace(performance, key=None, key_changes=())
    if options.key or not performance.key:
        performance = _unstated(performance, "key")
    return replace(
        performance,
        duration_s=round(performance.duration_s, 4),
        parts=tidied(parts, math.inf, shift),
        tuning_hz=options.tuning or performance.tuning_hz,
        title=one_line(performance.title if options.title is None else options.title),
    )


def without_notes(performance: Performance, options: Options) -> Performance:
    """The result for a performance that has no notes: only what the user stated."""
    bare = replace(performance, beats=(), key_changes=(), meter_changes=(), tempos=(), stated=())
    bare = replace(bare, readings=(), pauses=(), placements=())
    return replace(bare, tempo_bpm=options.tempo, meter=options.meter, key=options.key)


def has_bars(performance: Performance) -> bool:
    """Whether its beats and bars are the file's own or a person's, and no estimate."""
    return bool("meter" in performance.stated and performance.meter and len(performance.beats) > 1)


def own_bars(performance: Performance, options: Options, *, again: bool) -> Performance | None:
    """The performance under its own beats and meter map, with the user's meter and downbeat worked in.

    This is for a file that states its bars, and for an earlier result (`again`) whose meter changes. None for any
    other, and where the tempo that is asked for needs other beats.
    """
    if not (performance.meter and len(performance.beats) > 1):
        return None
    if "meter" not in performance.stated and not (again and performance.meter_changes):
        return None
    if again and chosen_reading(performance, options):
        return None
    if performance.tempo_bpm and not options.tempo and not _has_tempo(performance, performance.tempo_bpm):
        return None
    if meter := options.meter or (_edited_meter(performance) if again else None):
        performance = _in_one_meter(performance, meter)
    if options.tempo and not _has_tempo(performance, options.tempo):
        return None
    if not performance.tempo_bpm:
        performance = replace(performance, tempo_bpm=median_tempo(performance.beats))
    if options.downbeat is not None:
        performance = _pinned(performance, options.downbeat)
    return replace(performance, tempo_bpm=options.tempo, tempos=()) if options.tempo else performance


def chosen_reading(performance: Performance, options: Options) -> bool:
    """Whether the options state a tempo, a meter and a downbeat, which is a whole new reading of an earlier result."""
    return bool(performance.readings and options.tempo and options.meter and options.downbeat is not None)


def rebarred(before: Performance, after: Performance, options: Options) -> Performance:
    """`after`, which has newly estimated bars, less whatever `before` said that no longer holds for them."""
    same = same_times(before.beats, after.beats)
    if after.beats == before.beats:
        after = replace(after, beats=before.beats)  # These have any fields that another program added.
    after = _unstated(after, "meter")
    if options.tempo or not same:
        after = replace(after, tempos=())
    return after if same else _unstated(after, "beats")


def _unstated(performance: Performance, what: str) -> Performance:
    return replace(performance, stated=tuple(each for each in performance.stated if each != what))


def _has_tempo(performance: Performance, tempo_bpm: float) -> bool:
    """Whether a good share of the beats go at this tempo, or it lies among theirs."""
    tempos = np.log(60 / np.diff([beat.time_s for beat in performance.beats]))
    low, high = np.percentile(tempos, [20, 80])
    return bool(low - SAME_TEMPO < math.log(tempo_bpm) < high + SAME_TEMPO)


def _edited_meter(performance: Performance) -> Meter | None:
    """The opening meter, if it has several bars and none has its beats: then someone changed it in the file."""
    assert performance.meter
    spans = BeatGrid(performance).spans
    stop = spans[1].first_beat if len(spans) > 1 else len(performance.beats)
    lines = [n for n, beat in enumerate(performance.beats[: stop + 1]) if beat.beat_in_bar == 1]
    lengths = {later - earlier for earlier, later in pairwise(lines)}
    return performance.meter if len(lines) > 2 and performance.meter.beats not in lengths else None


def _in_one_meter(performance: Performance, meter: Meter) -> Performance:
    """Bars of `meter` over the same quarter notes, from the first bar line on."""
    grid, beats, beat_q = BeatGrid(performance), performance.beats, float(meter.beat_q)
    line_q = float(grid.quarters(next((n for n, beat in enumerate(beats) if beat.beat_in_bar == 1), 0)))
    first = -math.floor(line_q / beat_q + 1e-6)
    numbers = np.arange(first, max(math.floor((grid.quarters(len(beats) - 1) - line_q) / beat_q + 1e-6), first + 1) + 1)
    times_s = grid.seconds(grid.beats_of(line_q + numbers * beat_q)).round(4)
    if np.diff(times_s).min() < CLOSEST_BEATS_S:
        raise OptionError(f"meter: at this tempo, the beats of {meter} would be under {CLOSEST_BEATS_S} s apart")
    counted = tuple(Beat(t, n % meter.beats + 1) for t, n in zip(times_s.tolist(), numbers.tolist(), strict=True))
    barred = replace(performance, beats=counted, meter=meter, meter_changes=())
    return replace(barred, tempo_bpm=median_tempo(counted), readings=())


def _pinned(performance: Performance, downbeat_s: float) -> Performance:
    """With a bar line at `downbeat_s`. Only the stretch in one meter that holds it is counted anew."""
    check_downbeat(performance, downbeat_s)
    grid, beats = BeatGrid(performance), list(performance.beats)
    line, shift = nearest_beat(float(grid.beats(downbeat_s)))
    if shift:
        times_s = grid.seconds(np.arange(len(beats)) + shift).round(4).tolist()
        beats = [replace(beat, time_s=time_s) for beat, time_s in zip(beats, times_s, strict=True)]
    span = grid.span_at(line)
    for n, beat in enumerate(beats):
        if grid.span_at(n) is span:
            count = (n - line) % span.meter.beats + 1
            # The bar in which a later meter sets in is a short one.
            beats[n] = replace(beat, beat_in_bar=min(count, n - span.first_beat + 1) if span.first_beat else count)
    return replace(performance, beats=tuple(beats), readings=(), placements=() if shift else performance.placements)
