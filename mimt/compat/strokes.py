"""`mimt.notation.strokes`, now `mimt.notation.grid`."""

from mimt.notation.grid import LOWEST_WRITTEN, STRUM_S, TICKS, TOGETHER_S, writable
from mimt.notation.grid import Grid as Ruler
from mimt.notation.grid import GridNote as Stroke
from mimt.notation.grid import notes_of as strokes_of

__all__ = ["LOWEST_WRITTEN", "STRUM_S", "TICKS", "TOGETHER_S", "Ruler", "Stroke", "strokes_of", "writable"]
