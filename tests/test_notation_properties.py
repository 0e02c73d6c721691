"""What must hold for any notes at all."""

import subprocess
from collections import Counter
from itertools import pairwise

import mido
import numpy as np
import pytest

from mimt.evaluation import scores
from mimt.notation.plain_copyist import PlainCopyist
from mimt.notation.quantising.grid import writable
from mimt.notation.quantising.values import DOTTED, PLAIN
from mimt.options import Options
from mimt.output.json_file import as_text
from mimt.output.lily.program import executable
from mimt.output.lily.source import sources
from mimt.output.midi import write_midi
from mimt.output.musicxml.document import musicxml
from mimt.reading.midi import read_midi
from mimt.reading.scores.musicxml import read_musicxml
from mimt.reading.text.json_file import read_json
from mimt.types import kit
from mimt.types.instruments import TRANSPOSITIONS
from mimt.types.written import MOST_VOICES
from tests.performances import anything, notated


def both_scores(seed, **more):
    performance, options = anything(seed)
    options |= more
    return performance, [notated(performance, **options), PlainCopyist().notate(performance, Options.parse(**options))]


@pytest.mark.parametrize("seeds", [range(start, start + 50) for start in range(0, 300, 50)], ids=str)
def test_every_bar_is_full_of_values_that_can_be_written(seeds):
    for seed in seeds:
        performance, both = both_scores(seed)
        most = {part.id: MOST_VOICES if part.timing == "quantised" else 2 for part in performance.parts}
        for score in both:
            assert all(a.stop_q == b.start_q and not b.is_pickup for a, b in pairwise(score.bars)), seed
            for part, staff in ((each, staff) for each in score.parts for staff in each.staves):
                for bar, measure in zip(score.bars, staff, strict=True):
                    assert 1 <= len(measure.voices) <= most[part.id], seed
                    for voice in measure.voices:
                        assert [bar.start_q, *(e.stop_q for e in voice)] == [*(e.start_q for e in voice), bar.stop_q], (
                            seed
                        )
                        assert all(e.value_q in PLAIN | DOTTED for e in voice if e.pitches or len(voice) > 1), seed


@pytest.mark.parametrize("seeds", [range(start, start + 50) for start in range(0, 200, 50)], ids=str)
def test_as_played_no_note_is_lost_or_invented(seeds):
    """Only two of one pitch that fall on one place become one."""
    for seed in seeds:
        performance, both = both_scores(seed, as_played=True)
        for score in both:
            for played, part in zip(performance.parts, score.parts, strict=True):
                shift = TRANSPOSITIONS[score.transposition][0]
                wanted = [
                    kit.drum(n.pitch).number if part.stem == "drums" else writable(n.pitch + shift)
                    for n in played.notes
                ]
                events = [
                    event for staff in part.staves for measure in staff for voice in measure.voices for event in voice
                ]
                written = {
                    source: pitch
                    for event in events
                    for source, pitch in zip(event.sources, event.pitches, strict=True)
                } | {grace.source: grace.pitch for event in events for grace in event.graces}
                assert all(pitch.midi == wanted[source] for source, pitch in written.items()), seed
                assert part.stem == "drums" or all(
                    pitch.fifth * 7 % 12 == pitch.midi % 12 for pitch in written.values()
                ), seed
                for lost in set(range(len(wanted))) - set(written):
                    twins = [played.notes[s].onset_s for s in written if wanted[s] == wanted[lost]]
                    assert np.abs(np.array(twins) - played.notes[lost].onset_s).min() < 1.25, seed


def test_lilypond_compiles_them_without_a_warning(tmp_path):
    for seed in range(14):
        performance, options = anything(seed)
        texts = sources(notated(performance, **options))
        for name in "score", performance.parts[0].stem:
            (tmp_path / f"{seed}-{name}.ly").write_text(texts[name], encoding="utf-8")
    names = sorted(path.name for path in tmp_path.iterdir())
    done = subprocess.run(
        [executable(), "--loglevel=WARN", "-dno-print-pages", *names], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("seed", range(30))
def test_musicxml_read_back_is_the_score(seed, tmp_path):
    performance, options = anything(seed)
    score = notated(performance, **options)
    (tmp_path / "score.musicxml").write_text(musicxml(score), encoding="utf-8")
    back = read_musicxml(tmp_path / "score.musicxml")
    assert Counter(back.written) == Counter(scores.of_score(score))
    assert back.meter == score.bars[0].meter


@pytest.mark.parametrize("seed", range(40))
def test_midi_keeps_the_times_and_the_bar_lines(seed, tmp_path):
    performance, _ = anything(seed)
    write_midi(performance, tmp_path / "out.mid")
    back = read_midi(tmp_path / "out.mid")
    heard = [(note.pitch, note.onset_s) for part in back.parts for note in part.notes]
    for note in (note for part in performance.parts for note in part.notes):
        assert min(abs(onset_s - note.onset_s) for pitch, onset_s in heard if pitch == note.pitch) < 0.003
    lines_s = np.array([beat.time_s for beat in back.beats if beat.beat_in_bar == 1])
    for beat in performance.beats:
        if 0.05 < beat.time_s < back.duration_s:
            assert (np.abs(lines_s - beat.time_s).min() < 0.003) == (beat.beat_in_bar == 1)
    assert back.key == performance.key or performance.key_changes
    assert [(part.id, part.stem, part.instrument, part.label) for part in back.parts] == [
        (part.id, part.stem, part.instrument, part.label) for part in performance.parts
    ]
    assert mido.MidiFile(tmp_path / "out.mid").tracks[0].name == performance.title


@pytest.mark.parametrize("seed", range(20))
def test_json_read_back_is_the_performance(seed, tmp_path):
    performance, _ = anything(seed)
    (tmp_path / "t.json").write_text(as_text(performance), encoding="utf-8")
    back = read_json(tmp_path / "t.json")
    assert back == performance
    assert [[note.hand for note in part.notes] for part in back.parts] == [
        [note.hand for note in part.notes] for part in performance.parts
    ]
    assert as_text(back) == as_text(performance)
