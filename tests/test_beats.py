"""`--beats`: the files that people make, and the taps in them."""

import logging
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mimt
from mimt.analysis.evidence import Evidence
from mimt.analysis.rhythm import counting
from mimt.analysis.rhythm.taps.bars import with_taps
from mimt.analysis.rhythm.taps.mending import mended
from mimt.options import Options
from mimt.output import json_file
from mimt.pipeline import Pipeline
from mimt.reading.text.beats import read_beats
from mimt.types.played import Note
from mimt.types.taps import Tap
from tests.performances import counted, line

TIMES, COUNTS = [0.5, 1.25, 2.0, 2.75, 3.5], [3, 1, 2, 3, 1]
ROWS = list(zip(TIMES, COUNTS, strict=True))


def rows(form, head="", end="\n"):
    return head + "".join(form.format(t=t, c=c, n=n, bar=(n + 2) // 3 + 1) + end for n, (t, c) in enumerate(ROWS))


COUNTED = {
    "madmom": rows("{t:.3f}\t{c}").encode(),
    "Audacity": rows("{t:.6f}\t{t:.6f}\t{c}").encode(),
    "Audacity in German, with frequencies": rows("{t:.6f}\t{t:.6f}\t{c}\n\\\t100.0\t900.0").replace(".", ",").encode(),
    "Sonic Visualiser": rows('{t:.9f},"{bar}.{c}"', "TIME,LABEL\n").encode(),
    "Excel": rows("{t:g};{c}", "sep=;\r\nZeit;Zählzeit\r\n", "\r\n").replace(".", ",").encode("cp1252") + b";\r\n",
    "UTF-16": rows("{t}\t{c}", "My taps, take 2\n\n秒\t拍\n").encode("utf-16"),
    "a mark and old line ends": rows("{t}, {c}", end="\r").encode("utf-8-sig"),
    "spaces": rows("  {t}   {c}", "# time count\n").replace(".", ",").encode(),
    "commas for everything": rows("{t:g},{c}").replace(".", ",").encode(),
    "quoted decimal commas": rows('"{t}",{c}').replace(".", ",").encode(),
    "pandas": rows("{n},{t},{bar},{c}.0", ",time_s,bar,beat\n").encode(),
    "minutes": rows("0:0{t}|{c}").encode(),
}
UNCOUNTED = {
    "bare": rows("{t}"),
    "decimal commas": rows("{t:g}").replace(".", ","),
    "empty labels": rows("{t:.6f}\t{t:.6f}\t"),
    "numbered labels": rows("{t:.6f}\t{t:.6f}\t1{n}"),
    "Sonic Visualiser's default": rows("{t:.9f},New Point"),
}


@pytest.mark.parametrize("form", COUNTED)
def test_times_and_counts_are_read_as_programs_save_them(form, tmp_path):
    (tmp_path / "b").write_bytes(COUNTED[form])
    assert read_beats(tmp_path / "b") == tuple(Tap(*row) for row in ROWS)


@pytest.mark.parametrize("form", UNCOUNTED)
def test_labels_that_do_not_count_bars_say_nothing(form, tmp_path):
    (tmp_path / "b").write_text(UNCOUNTED[form])
    assert read_beats(tmp_path / "b") == tuple(map(Tap, TIMES))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,count\n0.5,1\n1.o,2\n", "line 3: '1.o' is not a time in seconds"),
        ("#N/A,1\n1.0,2\n", "line 1: '#N/A' is not a time in seconds"),
        ("0.5\n\n12.5\n1.5\n", "line 4: 1.5 is earlier than the line before it"),
        ("22050\n44100\n", "line 1: 22050 is too large; give the times in seconds"),
        ("time,count\n", "no line starts with a time"),
        ("PK\3\4\0\0", "not a list of beats in plain text"),
        ("0.5\n", "at least two beats"),
        ("500\n1000\n1500\n", "the beats run to 1500 s, but the music ends at"),
    ],
)
def test_a_file_that_is_of_no_use_is_refused_with_the_cause(text, message, cli, waltz, tmp_path):
    (tmp_path / "b.txt").write_text(text)
    status, _, errors = cli(waltz, "--beats", "b.txt", "--formats", "json")
    assert status == 1 and message in errors and errors.count("\n") == 1


BEATS_S = 1 + np.cumsum(np.r_[0, 0.6 + 0.05 * np.sin(np.arange(48) / 4)])
"""Sixteen bars of a waltz that breathes."""
TRUE = [Tap(time_s, n % 3 + 1) for n, time_s in enumerate(BEATS_S[:-1].tolist())]


@pytest.fixture(scope="module")
def waltz(tmp_path_factory):
    """As a file whose own bars are wrong."""
    tune = line("E5 G5:1/2 F5 E5:1 D5 F5:1/2 E5 D5:1 C5 D5 E5 D5:2 G4:1 " * 4, 1, start_s=0)
    bass = line("C3 G3 G3 B2 G3 G3 A2 E3 E3 G2 D3 F3 " * 4, 1, start_s=0)
    notes = [Note(*np.interp([n.onset_s, n.offset_s], range(49), BEATS_S).tolist(), n.pitch) for n in tune + bass]
    path = tmp_path_factory.mktemp("waltz") / "waltz.json"
    path.write_text(json_file.as_text(counted({"piano": notes})))
    return path


def human(taps, seed=0):
    errors_s = np.random.default_rng(seed).normal(0.04, 0.03, len(taps))
    return [replace(tap, time_s=tap.time_s + error_s) for tap, error_s in zip(taps, errors_s.tolist(), strict=True)]


def slipped(taps):
    return [*taps[:13], *taps[14:32], replace(taps[31], time_s=taps[31].time_s + 0.08), *taps[32:]]


def assert_true(beats, first=0, stop=48):
    own = [beat for beat in beats if BEATS_S[first] - 0.3 < beat.time_s < BEATS_S[stop] - 0.3]
    assert [beat.beat_in_bar for beat in own] == [tap.count for tap in TRUE[first:stop]]
    assert [beat.time_s for beat in own] == pytest.approx(BEATS_S[first:stop], abs=0.02)


WAYS = {
    "late and scattered": human(TRUE),
    "one missed and one doubled": slipped(human(TRUE)),
    "a downbeat missed": human(TRUE[:12] + TRUE[13:]),
    "counted as they came": [Tap(tap.time_s, n % 3 + 1) for n, tap in enumerate(slipped(human(TRUE)))],
    "downbeats only": human(TRUE[::3]),
    "four bars only": human(TRUE[12:24]),
    "two stretches": human(TRUE[:9] + TRUE[30:39]),
}


@pytest.mark.parametrize("way", WAYS)
def test_human_taps_give_the_true_beats(way, waltz):
    found = mimt.transcribe(waltz, beats=WAYS[way], meter="3/4")
    assert_true(found.beats)
    assert {str(bar.meter) for bar in found.score.bars} == {"3/4"} and len(found.score.bars) == 16


@pytest.mark.parametrize("way", ["one missed and one doubled", "downbeats only"])
def test_taps_need_no_counts(way, waltz):
    assert_true(mimt.transcribe(waltz, beats=[tap.time_s for tap in WAYS[way]], meter="3/4").beats)


@pytest.mark.parametrize(("swaying", "skipped"), [(0.05, 1), (0.5, 0)])
def test_a_long_gap_is_a_missed_tap_in_steady_playing_and_rubato_in_free(swaying, skipped):
    """The notes favour no count, so the timing alone decides."""
    gaps_s = np.array([1, 1 + swaying, 1, 1 / (1 + swaying)] * 3 + [1, 1, 2, 1, 1] + [1 + swaying, 1, 1, 1] * 3)
    taps = [Tap(time_s, n % 3 + 1) for n, time_s in enumerate(np.cumsum(np.r_[1, gaps_s]).tolist())]
    events_s = np.arange(0, 40, 0.1)
    network = SimpleNamespace(times_s=events_s, on_beat=lambda: np.full((2, len(events_s)), 0.3))
    assert [tap.count for tap in mended(taps, network)] == [(n + skipped * (n > 14)) % 3 + 1 for n in range(len(taps))]


def test_right_counts_are_not_shifted_to_match_a_slip_that_was_not_plain():
    """A tap is missed in a rest, and a later one is doubled, which puts the counts right again."""
    events_s = np.delete(np.arange(120.0), 40)
    taps = [Tap(time_s, n % 3 + 1) for n, time_s in enumerate(sorted([*events_s.tolist(), 80.05]))]
    network = SimpleNamespace(times_s=events_s, on_beat=lambda: np.array([events_s >= 0, events_s % 3 == 0], float))
    assert [tap.count for tap in mended(taps, network)[-30:]] == [1, 2, 3] * 10


def test_counts_give_the_meter_and_its_changes_even_against_the_notes(waltz):
    counts = [4, *[1, 2, 3, 4] * 5, *[1, 2, 3, 4, 5] * 3, *[1, 2, 3, 4] * 3]
    found = mimt.transcribe(waltz, beats=list(zip(BEATS_S, counts, strict=False)))
    assert [bar.meter.beats for bar in found.score.bars] == [4] * 6 + [5] * 3 + [4] * 3
    assert [change.time_s for change in found.performance.meter_changes] == pytest.approx(BEATS_S[[21, 36]], abs=0.02)


def test_counted_eighths_make_the_beats_of_a_compound_meter(waltz):
    found = mimt.transcribe(waltz, beats=[(tap.time_s, n % 6 + 1) for n, tap in enumerate(TRUE)][1:], meter="6/8")
    assert [beat.time_s for beat in found.beats[:16]] == pytest.approx(BEATS_S[:48:3], abs=0.02)
    assert [beat.beat_in_bar for beat in found.beats[:16]] == [1, 2] * 8


def test_counts_that_contradict_the_stated_meter_give_way_with_a_warning(waltz, caplog):
    with caplog.at_level(logging.WARNING):
        assert str(mimt.transcribe(waltz, beats=TRUE, meter="4/4").meter) == "4/4"
    assert "counted in 3, which does not fit 4/4" in caplog.text


def test_tapped_beats_are_written_read_back_and_kept(waltz, cli, tmp_path):
    (tmp_path / "taps.csv").write_text("".join(f"{tap.time_s},{tap.count}\n" for tap in human(TRUE)))
    assert cli(waltz, "--beats", "taps.csv", "--meter", "3/4", "--formats", "json,beats")[0] == 0
    first = mimt.transcribe(tmp_path / "waltz" / "transcription.json")
    assert_true(first.beats)
    assert json_file.as_text(first.performance) == (tmp_path / "waltz" / "transcription.json").read_text()
    for name in "beats.txt", "beats.csv":
        assert mimt.transcribe(waltz, beats=tmp_path / "waltz" / name, meter="3/4").beats[:48] == first.beats[:48]


def test_further_taps_leave_the_rest_of_a_persons_beats_alone(waltz, tmp_path):
    first = mimt.music_transcription(waltz, tmp_path, beats=TRUE, meter="3/4", formats="json")
    in_two = [(time_s, n % 2 + 1) for n, time_s in enumerate(BEATS_S[12:24])]
    again = mimt.transcribe(tmp_path / "transcription.json", beats=in_two)
    assert (again.beats[:12], again.beats[24:]) == (first.beats[:12], first.beats[24:])
    assert [bar.meter.beats for bar in again.score.bars] == [3] * 4 + [2] * 6 + [3] * 8


def test_bars_are_regular_beyond_their_lines_and_in_long_gaps():
    assert counting.counts([2, 4, 14], [3] * 17) == [2, 3, 1, 2, 1, 2, 3, 1, 2, 3, 1, 2, 3, 4, 1, 2, 3]


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.integers(0, 3100).map(lambda n: n / 100), st.none() | st.integers(1, 7)), min_size=2, max_size=30
    ),
    st.sampled_from([None, "3/4", "2/2", "6/8", "6/4", "11/8"]),
)
def test_any_taps_give_a_file_that_opens_again_or_a_message(waltz, taps, meter):
    try:
        found = mimt.transcribe(waltz, beats=taps, meter=meter)
    except mimt.InputError as error:
        assert "at least two beats" in str(error)
        return
    (again := waltz.with_name("again.json")).write_text(json_file.as_text(found.performance))
    assert mimt.transcribe(again).beats == found.beats


def test_taps_are_smoothed_and_not_drawn_to_a_singers_loose_onsets():
    rng, true_s = np.random.default_rng(0), 1 + 0.5 * np.arange(48)
    onsets_s = true_s + rng.normal(0, 0.06, 48)
    sung = counted({"vocals": [Note(t, t + 0.3, 60 + n % 5) for n, t in enumerate(onsets_s.tolist())]})
    sung = replace(sung, parts=(replace(sung.parts[0], timing="detected"),))
    taps = [(t, n % 4 + 1) for n, t in enumerate((true_s + rng.normal(0.03, 0.035, 48)).tolist())]
    counter = Pipeline(Options()).counter()
    found = with_taps(Evidence(sung), Options.parse(beats=taps).beats, counter, None, None, keep_the_rest=False)
    times_s = np.array([beat.time_s for beat in found.beats if 0.8 < beat.time_s < 24.7])
    assert np.std(times_s - true_s) < 0.015
