"""Apply the stated instruments, tuning, title and key. `analysis.rhythm.precedence` does the same for the bars."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

from mimt.detection.assignment import as_stated
from mimt.options import Options
from mimt.types.played import Performance, tidied
from mimt.types.text import one_line

log = logging.getLogger(__name__)


def applied(performance: Performance, options: Options) -> Performance:
    """The performance with the stated instruments, tuning and title, and with rounded numbers."""
    parts = as_stated(performance.parts, options.instruments) if options.instruments else performance.parts
    for stem in sorted({instrument.stem for instrument in options.instruments or ()} - {part.stem for part in parts}):
        log.warning("no notes were found for %s", stem)
    shift = 0
    if options.tuning and performance.tuning_hz:  # The same sound has another name at another A4.
        shift = round(12 * math.log2(performance.tuning_hz / options.tuning))
    if shift:
        performance = replace(performance, key=None, key_changes=())
    if options.key or not performance.key:
        performance = replace(performance, stated=tuple(each for each in performance.stated if each != "key"))
    if options.instruments:
        stems = {instrument.stem for instrument in options.instruments}
        tacet = tuple((index, part) for index, part in performance.tacet if part.stem in stems)
        performance = replace(performance, tacet=tacet)
    return replace(
        performance,
        duration_s=round(performance.duration_s, 4),
        parts=tidied(parts, math.inf, shift),
        tuning_hz=options.tuning or performance.tuning_hz,
        title=one_line(performance.title if options.title is None else options.title),
    )


def without_notes(performance: Performance, options: Options, *, is_result: bool) -> Performance:
    """The result for a performance that has no notes: what the user stated, or else what an earlier result has."""
    if is_result and not (options.tempo or options.meter or options.key):
        return performance
    bare = replace(performance, beats=(), key_changes=(), meter_changes=(), tempos=(), stated=())
    bare = replace(bare, readings=(), pauses=(), placements=(), doubts=(), estimate=None)
    return replace(bare, tempo_bpm=options.tempo, meter=options.meter, key=options.key)
