"""What must hold for any song, with all its marks, words and repeats."""

import subprocess
from collections import Counter
from functools import cache

import pytest
from lxml import etree

from mimt.evaluation.scores import of_score
from mimt.notation.quantising.values import DOTTED, PLAIN
from mimt.output.json_file import as_text
from mimt.output.lily.program import executable
from mimt.output.lily.source import sources
from mimt.output.musicxml.document import musicxml
from mimt.output.repeats import Folding
from mimt.output.sheets import sheets
from mimt.reading.midi import read_midi
from mimt.reading.scores.musicxml import read_musicxml
from mimt.reading.text.json_file import read_json
from tests.conftest import musescore
from tests.performances import events_of, notated
from tests.songs import any_song
from tests.test_musicxml import schema

SEEDS, ENGRAVED, PLAYED = range(24), (0, 1, 2, 6, 23), (0, 9)


@cache
def score_of(seed):
    performance, options = any_song(seed)
    return notated(performance, **options)


def texts_of(seed):
    """The full score, and the last sheet: the lead sheet if there is one."""
    texts = list(sources(score_of(seed)).values())
    return texts[0], texts[-1]


def test_the_songs_that_are_engraved_have_every_mark():
    text = "".join(text for seed in ENGRAVED for text in texts_of(seed))
    marks = "arpeggio trill acciaccatura sustainOn ottava slashes simile lyricsto mark stringTuning"
    assert [word for word in [*(f"\\{mark}" for mark in marks.split()), ":|."] if word not in text] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_bars_are_full_and_no_syllable_is_lost(seed):
    score = score_of(seed)
    for staff in (staff for part in score.parts for staff in part.staves):
        for bar, measure in zip(score.bars, staff, strict=True):
            for voice in measure.voices:
                assert [bar.start_q, *(e.stop_q for e in voice)] == [*(e.start_q for e in voice), bar.stop_q]
                assert all(e.value_q in PLAIN | DOTTED for e in voice if e.pitches or len(voice) > 1)
    printed = "".join(event.lyric.text for part in score.parts for event in events_of(part) if event.lyric)
    assert printed.replace(" ", "") == "".join(each.text for each in any_song(seed)[0].lyrics).replace(" ", "")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_repeat_sign_stands_only_for_the_same_notes(seed):
    def heard(part, index):
        return [[(e.length_q, e.pitches, e.lyric) for v in staff[index].voices for e in v] for staff in part.staves]

    for sheet in sheets(score_of(seed)).values():
        folding = Folding.of(sheet)
        for part in sheet.parts:
            pairs = [(n, n - repeat.length) for repeat in folding.repeats for n in repeat.unprinted]
            pairs += [(n, n - 1) for name, n in folding.similes if name == part.id]
            assert all(heard(part, bar) == heard(part, earlier) for bar, earlier in pairs)


def test_lilypond_compiles_them_without_a_warning(tmp_path):
    for seed in ENGRAVED:
        for number, text in enumerate(dict.fromkeys(texts_of(seed))):
            (tmp_path / f"{seed}-{number}.ly").write_text(text, encoding="utf-8")
    command = [executable(), "--loglevel=WARN", "-dno-print-pages", *sorted(path.name for path in tmp_path.iterdir())]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_musicxml_validates_and_reads_back(seed, tmp_path):
    (path := tmp_path / "score.musicxml").write_text(musicxml(score_of(seed)), encoding="utf-8")
    schema().assertValid(etree.parse(path))
    assert Counter(read_musicxml(path).written) == Counter(of_score(score_of(seed)))


@pytest.mark.parametrize("seed", PLAYED)
def test_musescore_opens_it_and_takes_the_repeats(seed, tmp_path):
    score = score_of(seed)
    (tmp_path / "s.musicxml").write_text(musicxml(score), encoding="utf-8")
    back = read_midi(musescore(tmp_path / "s.musicxml", tmp_path / "s.mid"))
    assert back.duration_s == pytest.approx(max(n.start_q + n.length_q for n in of_score(score)) / 2, abs=0.6)
    assert {note.pitch for part in back.parts for note in part.notes} >= {note.pitch for note in of_score(score)}


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_json_keeps_sections_words_and_pedal(seed, tmp_path):
    performance, _ = any_song(seed)
    (tmp_path / "t.json").write_text(as_text(performance), encoding="utf-8")
    assert read_json(tmp_path / "t.json") == performance
