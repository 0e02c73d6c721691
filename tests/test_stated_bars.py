"""What the user states of the beats and bars holds, on playing with rubato and fermatas."""

import json
import logging
import re
from dataclasses import replace

import numpy as np
import pytest

import mimt
from datasets.pieces import write_played
from mimt.analysis.rhythm import enforcing
from mimt.output import json_file
from mimt.types.played import Beat
from mimt.types.theory import Meter
from tests.conftest import ROOT
from tests.long_pieces import long_piece
from tests.performances import counted, line
from tests.test_joint import MARCH, WALTZ

NEAR_S = 0.1


def bar_lines_s(found):
    return np.array([beat.time_s for beat in found.beats if beat.beat_in_bar == 1])


def missing(wanted_s, found):
    return [time_s for time_s in wanted_s if np.abs(bar_lines_s(found) - time_s).min() > NEAR_S]


def signatures(found):
    return {str(bar.meter) for bar in found.score.bars}


def named_times(caplog):
    return [float(text) for text in re.findall(r"\d+\.\d\d\b", caplog.text)]


@pytest.mark.parametrize("seed", range(8))
def test_any_stated_meter_is_the_only_signature_and_any_downbeats_are_bar_lines(seed, tmp_path):
    rng, piece = np.random.default_rng(seed), long_piece(seed, phrases=3, rubato=0.15)
    meter = str(rng.choice(["2/4", "3/4", "4/4", "6/8", "2/2", "5/4", "6/4", "11/8"]))
    downbeats_s = [piece.beats[n + rng.integers(4)][0] for n in (2, 20, 38)[: seed % 4]]
    stages = {"beat_tracker": "madmom", "meter_finder": "autoregression"} if seed > 5 else {}
    found = mimt.transcribe(piece.saved(tmp_path), meter=meter, downbeat=downbeats_s, **stages)
    assert signatures(found) == {meter} and missing(downbeats_s, found) == []


@pytest.mark.parametrize("seed", range(8))
def test_counted_beats_stay_through_rubato_and_fermatas(seed, tmp_path, caplog):
    piece = long_piece(seed, phrases=4, rubato=0.25)
    beats = piece.beats if seed < 6 else [time_s for time_s, _ in piece.beats]
    with caplog.at_level(logging.WARNING):
        found = mimt.transcribe(piece.saved(tmp_path), beats=beats, meter=piece.meter if seed % 2 else None)
    ours = [(beat.time_s, beat.beat_in_bar) for beat in found.beats[: len(beats)]]
    assert np.array(ours) == pytest.approx(np.array(piece.beats), abs=NEAR_S) and not caplog.text
    assert signatures(found) == {str(piece.meter)} and piece.placed(found.score) >= 0.95


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("with_counts", [True, False])
def test_a_missed_and_a_doubled_tap_are_mended_and_named(seed, with_counts, tmp_path, caplog):
    piece = long_piece(seed, phrases=3, rubato=0.03)
    missed, doubled = piece.beats[3 * piece.meter.beats + 1], piece.beats[12 * piece.meter.beats]
    taps = [beat for beat in piece.beats if beat != missed] + [(doubled[0] + 0.09, doubled[1])]
    with caplog.at_level(logging.WARNING):
        found = mimt.transcribe(
            piece.saved(tmp_path), beats=[tap if with_counts else tap[0] for tap in taps], meter=piece.meter
        )
    assert bar_lines_s(found)[:24] == pytest.approx(piece.bar_lines_s, abs=NEAR_S)
    assert sorted(named_times(caplog)) == pytest.approx([missed[0], doubled[0]], abs=NEAR_S)


def test_a_miscounted_bar_under_a_stated_meter_keeps_its_lines(tmp_path):
    piece = long_piece(1, phrases=2)
    counts = [*[1, 2, 3, 4] * 3, 1, 2, 3, *[1, 2, 3, 4] * 4, 1, 2, 3, 4, 5, *[1, 2, 3, 4] * 7]
    taps = [(time_s, count) for (time_s, _), count in zip(piece.beats, counts, strict=True)]
    found = mimt.transcribe(piece.saved(tmp_path), beats=taps, meter="4/4")
    assert signatures(found) == {"4/4"}
    assert bar_lines_s(found)[:16] == pytest.approx([time_s for time_s, count in taps if count == 1], abs=NEAR_S)


def test_a_slip_under_a_stated_meter_moves_no_later_bar_line(tmp_path):
    write_played(line(MARCH * 3 + "C2+E5:1 G3+E4 G2+G4 " + MARCH * 3), tmp_path / "slip.mid")
    found = mimt.transcribe(tmp_path / "slip.mid", meter="4/4", tempo=120)
    assert signatures(found) == {"4/4"} and missing([*np.arange(1, 24, 2), *np.arange(26.5, 50, 2)], found) == []


@pytest.mark.parametrize(("short", "lines_s"), [(3, [1, 3, 4.5, 6.5]), (1, [1, 3.5, 5.5]), (5, [1, 3, 5.5, 7.5])])
def test_an_odd_bar_is_timed_anew_and_the_rest_of_one_joins_the_last(short, lines_s):
    counts = [1, 2, 3, 4, *range(1, short + 1), 1, 2, 3, 4, 1, 2]
    beats = tuple(Beat(1 + n / 2, count) for n, count in enumerate(counts))
    found = enforcing.in_regular_bars(replace(counted({"piano": line(MARCH)}), beats=beats), Meter(4, 4), ())
    assert [beat.beat_in_bar for beat in found.beats] == [1, 2, 3, 4] * (len(lines_s) - 1) + [1, 2]
    assert bar_lines_s(found).tolist() == lines_s


def test_a_tempo_that_disagrees_with_the_beats_is_told(tmp_path, caplog):
    write_played(line(WALTZ * 2), tmp_path / "waltz.mid")
    beats = [(1 + n / 2, n % 3 + 1) for n in range(24)]
    with caplog.at_level(logging.WARNING):
        assert mimt.transcribe(tmp_path / "waltz.mid", beats=beats, tempo=118).tempo_bpm == 120 and not caplog.text
        assert mimt.transcribe(tmp_path / "waltz.mid", beats=beats, tempo=90).tempo_bpm == 120
    assert "your beats go at 120 a minute, and not at the tempo of 90" in caplog.text


def test_downbeat_may_be_given_several_times(cli, tmp_path):
    write_played(line(MARCH * 4), tmp_path / "march.mid")
    assert cli("march.mid", "--downbeat", "0:17,5", "--downbeat", "3", "--formats", "json")[0] == 0
    assert missing([3, 17.5], mimt.transcribe(tmp_path / "march" / "transcription.json")) == []
    status, _, errors = cli("march.mid", "--downbeat", "3", "--downbeat", "3.1")
    assert status == 2 and "too close for two bar lines" in errors


STATEMENTS = [
    {"meter": "3/4"},
    {"meter": "6/8", "downbeat": [3.0, 9.4]},
    {"tempo": 52},
    {"beats": [(4.1 + 0.58 * n, n % 4 + 1) for n in range(9)]},
]


@pytest.mark.parametrize("stated", STATEMENTS, ids=lambda stated: "+".join(stated))
def test_statements_give_the_same_page_with_the_json_as_with_a_midi_file(stated, tmp_path):
    piece = long_piece(1, phrases=4)
    higher = [replace(note, pitch=note.pitch + 3) if note.onset_s > 40 else note for note in piece.notes]
    source = replace(piece, notes=higher).saved(tmp_path)
    (stored,) = mimt.transcribe(source).save(tmp_path, "json")
    assert mimt.transcribe(stored).performance.key_changes
    assert mimt.transcribe(stored, **stated).musicxml == mimt.transcribe(source, **stated).musicxml


def test_statements_give_the_same_page_with_the_json_as_with_a_recording(tmp_path):
    source = ROOT / "examples" / "harbour.ogg"
    (stored,) = mimt.transcribe(source, separator="builtin").save(tmp_path, "json")
    for stated in {"meter": "3/4", "tempo": 208, "downbeat": [3.0, 9.4]}, STATEMENTS[-1]:
        from_sound = mimt.transcribe(source, separator="builtin", **stated)
        assert mimt.transcribe(stored, **stated).musicxml == from_sound.musicxml


def test_an_earlier_statement_holds_under_a_later_one(tmp_path):
    (stored,) = mimt.transcribe(long_piece(1, phrases=2).saved(tmp_path), meter="3/4").save(tmp_path, "json")
    assert signatures(mimt.transcribe(stored, downbeat=5)) == {"3/4"}


def test_beats_that_were_moved_in_the_file_are_not_estimated_again(tmp_path):
    content = json_file.as_dict(mimt.transcribe(long_piece(1, phrases=2).saved(tmp_path)).performance)
    content["beats"][5]["time_s"] += 0.125
    (tmp_path / "moved.json").write_text(json.dumps(content))
    found = mimt.transcribe(tmp_path / "moved.json", meter="2/4")
    assert signatures(found) == {"2/4"} and found.beats[5].time_s == pytest.approx(content["beats"][5]["time_s"])


def test_a_folder_with_a_network_that_is_gone_still_runs(cli, tmp_path):
    write_played(line(WALTZ * 2), tmp_path / "waltz.mid")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "pulse.onnx").write_bytes(b"")
    (tmp_path / "mine" / "weighing.json").write_text('{"format_version": 1, "ranking": {"restarts": -0.6}}')
    status, printed, errors = cli("waltz.mid", "--models", "mine", "--formats", "json")
    assert status == 0 and "meter  3/4" in printed and errors.count("no longer uses pulse.onnx") == 1
