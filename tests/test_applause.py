"""Claps around the music are no drummer, and a drummer who plays alone for a while is one."""

import numpy as np
import pytest

from mimt.detection.neural import drums
from mimt.types.played import Note

MUSIC_S = np.arange(10, 30, 0.4)
KICK, SNARE, HI_HAT = 36, 38, 42


def hits(times_s, pitches):
    return [Note(time_s, time_s + 0.1, pitches[n % len(pitches)], 80, 0.9) for n, time_s in enumerate(sorted(times_s))]


def has_drummer(notes, onsets_s=MUSIC_S):
    return drums.has_drummer(drums.without_applause(notes, onsets_s), 40)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("start_s", [0, 31])
def test_applause_before_or_after_the_music_is_no_drummer(start_s, seed):
    claps = hits(start_s + np.random.default_rng(seed).uniform(0, 9, 16), [SNARE, HI_HAT])
    assert drums.has_drummer(claps, 40) and not has_drummer(claps)


def test_a_drummer_is_found_in_the_music_before_it_and_without_it():
    free_s = np.random.default_rng(0).uniform(0, 9, 16)
    assert has_drummer(hits(free_s + 12, [SNARE, HI_HAT]))
    assert has_drummer(hits(free_s, [KICK, SNARE, HI_HAT]))
    assert has_drummer(hits(np.arange(0, 8, 0.5), [SNARE]))
    assert has_drummer(hits(free_s, [SNARE]), np.array([20.0]))
