"""Whole pieces keep their bars, and mimt says where it is unsure of them."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import mimt
from benchmarks.placed import compared, our_page, true_page
from datasets.pieces import write_played
from mimt.catalogue.summary import runners_up, summary_of
from mimt.editor.edits import read_edit
from mimt.evaluation import loading
from mimt.evaluation.figures import figures
from mimt.options import Options
from mimt.output import json_file
from mimt.pipeline import Pipeline
from mimt.types.played import Doubt, Note, Reading
from mimt.types.theory import Meter
from tests.conftest import until
from tests.long_pieces import long_piece
from tests.performances import counted, line
from tests.test_joint import MARCH, WALTZ


def signatures(score):
    return {bar.meter for bar in score.bars}


@pytest.mark.parametrize("seed", range(4))
def test_a_long_piece_has_one_signature_and_its_notes_in_place(seed, tmp_path):
    piece = long_piece(seed)
    found = mimt.transcribe(piece.saved(tmp_path))
    assert len(signatures(found.score)) == 1 and piece.placed(found.score) >= 0.9
    assert all(doubt.kind == "bars" for doubt in found.performance.doubts)


REAL = {"Bach_Fugue_bwv_866": 0.9, "Beethoven_Piano_Sonatas_2-1": 0.7, "Beethoven_Piano_Sonatas_8-2": 0.8}
"""The floors of `placed`."""
TWICE_AS_FAST = pytest.mark.xfail(strict=True, reason="Its 3/4 is read as a 3/4 of eighths: see docs/accuracy.md.")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("Bach_Fugue_bwv_866", marks=TWICE_AS_FAST),
        "Beethoven_Piano_Sonatas_2-1",
        "Beethoven_Piano_Sonatas_8-2",
    ],
)
def test_a_pianists_whole_piece(corpus, name):
    clip = corpus / "dev" / "whole_midi" / name
    score = mimt.transcribe(clip / "mix.mid").score
    assert len(signatures(score)) == 1 and compared(our_page(score), true_page(clip))["placed"] >= REAL[name]


@pytest.mark.parametrize("name", ["Beethoven_Piano_Sonatas_2-1", "Schubert_Moment_Musical", "Schumann_Kreisleriana_6"])
def test_a_pianists_true_beats_keep_every_bar_line(corpus, name):
    clip = corpus / "dev" / "whole_midi" / name
    found, true = mimt.transcribe(clip / "mix.mid", beats=clip / "beats.csv"), loading.read(clip).beats
    ours = [beat for beat in found.beats if true[0].time_s - 0.1 < beat.time_s < true[-1].time_s + 0.1]
    assert [beat.beat_in_bar for beat in ours] == [beat.beat_in_bar for beat in true]
    assert [beat.time_s for beat in ours] == pytest.approx([beat.time_s for beat in true], abs=0.1)


def scattered(rng, first_s, stop_s):
    """Notes that keep no time at all."""
    onsets_s = first_s + np.cumsum(0.08 + rng.exponential(0.3, 400))
    return [Note(t, t + 0.25, int(rng.integers(45, 85))) for t in onsets_s[onsets_s < stop_s].tolist()]


def test_notes_that_keep_no_time_put_the_bar_lines_in_doubt(cli, tmp_path):
    write_played(scattered(np.random.default_rng(0), 1, 40), tmp_path / "free.mid")
    assert "\n  check  the bar lines\n" in cli("free.mid", "--formats", "json")[1]
    (doubt,) = json.loads((tmp_path / "free" / "transcription.json").read_text())["doubts"]
    assert doubt["kind"] == "bar lines"


def test_a_stretch_that_keeps_no_time_is_named_by_its_bars(cli, tmp_path):
    notes = line(WALTZ * 8) + scattered(np.random.default_rng(0), 49, 60.5) + line(WALTZ * 8, start_s=61)
    write_played(notes, tmp_path / "cadenza.mid")
    first, last = map(
        int, re.search(r"\n  check  bars (\d+)-(\d+)\n", cli("cadenza.mid", "--formats", "json")[1]).groups()
    )
    assert 33 <= first < last <= 41  # The waltz has 32 bars, and the stretch takes as long as eight.


def test_the_summary_lists_the_changes_of_meter(cli, tmp_path):
    write_played(line(MARCH * 2 + WALTZ * 2 + MARCH * 2, 0.48), tmp_path / "both.mid")
    assert "\n  meter  4/4, 3/4 from bar 9, 4/4 from bar 17\n" in cli("both.mid", "--formats", "json")[1]


DOUBTED = replace(counted({"piano": line(MARCH * 3)}), doubts=(Doubt(3, 7), Doubt(17, 21)))


def test_a_person_who_changes_doubtful_bars_settles_only_those():
    assert summary_of(mimt.Transcription(DOUBTED, Options()))["check"] == "bars 2-3, 9-10"
    edit = read_edit({"kind": "move-beat", "index": 5, "time_s": 3.6})
    assert edit.apply(DOUBTED, Pipeline(Options())).performance.doubts == (Doubt(17, 21),)


def test_the_review_page_marks_the_bars_to_check_and_goes_to_them(browser, tmp_path):
    (path,) = mimt.Transcription(DOUBTED, Options()).save(tmp_path, "html")
    page = browser.new_page()
    page.goto(path.as_uri())
    marked = page.evaluate("[...document.querySelectorAll('.measure')].map(bar => bar.classList.contains('check'))")
    assert np.flatnonzero(marked).tolist() == [1, 2, 8, 9]
    for first in 2, 9, 2:
        page.click("#check")
        until(page, f"document.getElementById('position').textContent.startsWith('bar {first} ')")


def test_evaluate_judges_every_time_signature(tmp_path):
    true = counted({"piano": line(MARCH * 3)})
    slipped = [replace(beat, beat_in_bar=(n - (n > 18) * 3) % 4 + 1) for n, beat in enumerate(true.beats)]
    (tmp_path / "slipped.json").write_text(json_file.as_text(replace(true, beats=tuple(slipped))))
    for path in mimt.Transcription(true, Options()).save(tmp_path / "true", "json,musicxml"):
        reference = loading.read(path)
        assert figures(loading.read(tmp_path / "true"), reference)["meter"] == 1
        assert figures(loading.read(tmp_path / "slipped.json"), reference)["meter"] == 0


@pytest.mark.parametrize(
    ("other", "told"),
    [
        (Reading(0.2, Meter(3, 4), 120, 2.5), True),
        (Reading(0.2, Meter(4, 4), 120, 4), True),
        (Reading(0.1, Meter(3, 4), 120, 2.5), False),
        (Reading(0.2, Meter(2, 4), 120, 2), False),
        (Reading(0.2, Meter(2, 4), 120, 2.5), True),
        (Reading(0.2, Meter(4, 4), 60, 5), False),
        (Reading(0.4, Meter(4, 4), 60, 5), True),
    ],
)
def test_a_reading_that_only_halves_or_doubles_the_bars_must_be_likelier_to_be_told(other, told):
    assert bool(runners_up([Reading(0.5, Meter(4, 4), 120, 3), other])) == told
