"""A MIDI file's time: its tempo map, and the grid on which a sequencer puts notes."""

from __future__ import annotations

import numpy as np

from mimt.reading.midi import events
from mimt.reading.midi.events import Event, Song
from mimt.types.bars import Ramp

DEFAULT_TEMPO = 500_000
"""What holds until a file says otherwise, in microseconds a quarter."""
SLACK_Q = 0.012
"""How far from a 32nd or a sextuplet a quantised note may start: a few ticks of rounding, or of a chord's spread."""


def off_the_grid_q(places_q: np.ndarray) -> np.ndarray:
    """How far each place is from the nearest 32nd or sextuplet, in quarters."""
    return np.min([np.abs(places_q * parts - np.round(places_q * parts)) / parts for parts in (8, 6)], axis=0)


def _tempos(track: list[Event]) -> dict[int, int]:
    sound = (event for event in events.metas(track, events.TEMPO) if len(event.data) >= 3 and any(event.data[:3]))
    return {event.tick: int.from_bytes(event.data[:3]) for event in sound}


class Clock:
    """The tempo map of a song."""

    def __init__(self, song: Song) -> None:
        stated = {tick: tempo for track in song.tracks for tick, tempo in _tempos(track).items()}
        self.tempos = dict(sorted(({0: DEFAULT_TEMPO} | stated).items())) if not song.timecode else {0: song.second_us}
        """Microseconds for `song.division` ticks, by the tick from which they hold."""
        self._ramp = Ramp(list(self.tempos), [tempo / 1e6 / song.division for tempo in self.tempos.values()])
        self._last = max(self.tempos), self.tempos[max(self.tempos)] / 1e6 / song.division

    def seconds(self, ticks: np.ndarray | float) -> np.ndarray:
        """Ticks as seconds, in the same shape."""
        last, tick_s = self._last
        return self._ramp(np.minimum(ticks, last)) + np.maximum(np.asarray(ticks) - last, 0) * tick_s
