"""The cases of playing and of sound that lie beside the corpus, each held to what its entry calls right."""

import json
from collections import Counter

import pytest

import mimt
from mimt.evaluation.figures import note_scores
from mimt.evaluation.scores import of_score
from mimt.types.annotation import PlayedNote
from mimt.types.played import pitched_notes


@pytest.fixture
def case(corpus):
    """Transcribes a case: (the result, its right values)."""
    folder = corpus.parent / "cases"

    def run(name, **options):
        entry = json.loads((folder / "expected.json").read_text())["cases"][name]
        return mimt.transcribe(folder / entry["file"], separator="builtin", **options), entry["values"]

    return run


def written(score):
    return Counter((float(note.start_q), float(note.length_q), note.pitch) for note in of_score(score))


def events(score):
    return [e for part in score.parts for staff in part.staves for m in staff for voice in m.voices for e in voice]


def scores(found, rows, lowest=0, **options):
    """Precision, recall and F1 of the onsets from one pitch up."""
    heard = [(note.onset_s, note.offset_s, note.pitch) for note in pitched_notes(found.parts)]
    return note_scores(
        *([PlayedNote("", *row) for row in side if row[2] >= lowest] for side in (heard, rows)), **options
    )


def test_swing(case):
    found, right = case("swing")
    assert written(found.score) == Counter(map(tuple, right["written"]))
    assert "swing" in found.score.tempos[0].words.lower()


def test_final_fermata(case):
    found, right = case("final-fermata")
    assert written(found.score) == Counter(map(tuple, right["written"]))
    assert [str(bar.meter) for bar in found.score.bars] == [right["meter"]] * right["bars"]


def test_audio_meter_changes(case):
    found, right = case("audio-meter-changes")
    assert [str(bar.meter) for bar in found.score.bars] == right["meters"]


def test_rolled_chords(case):
    found, right = case("rolled-chords")
    assert written(found.score) == Counter(map(tuple, right["written"]))
    assert {e.start_q for e in events(found.score) if "arpeggio" in e.marks} == {c[0][0] for c in right["rolled"]}


def test_pedal(case):
    found, right = case("pedal")
    assert written(found.score) == Counter(map(tuple, right["written"]))
    assert [press.start_q for press in found.score.parts[0].pedal] == right["pedal_at"]


def test_grace_notes(case):
    found, right = case("grace-notes")
    graces = {(e.start_q, grace.pitch.midi) for e in events(found.score) for grace in e.graces}
    assert graces == {(grace["main"][0], grace["pitch"]) for grace in right["graces"]}
    assert all(tuple(grace["main"]) in written(found.score) for grace in right["graces"])


def test_detuned_guitar(case):
    found, right = case("detuned-guitar", tab=True)
    assert list(found.score.parts[0].tab) == right["strings"]
    assert all(len(e.strings) == len(e.pitches) and None not in e.strings for e in events(found.score))


def test_hall_piano(case):
    found, right = case("hall-piano")
    assert [part.stem for part in found.parts] == ["piano"]
    assert scores(found, right["played"])[2] >= 0.9


def test_top_octave(case):
    found, right = case("top-octave")
    assert scores(found, right["played"], lowest=96)[2] >= 0.85
    highest = [note for note in of_score(found.score) if note.pitch >= 96]
    spans = found.score.parts[0].ottavas
    assert all(any(span.start_q <= note.start_q < span.stop_q for span in spans) for note in highest)


def test_two_singers(case):
    found, right = case("two-singers")
    assert min(scores(found, right[voice], within_s=0.15)[1] for voice in ("upper", "lower")) >= 0.7


def test_talk_before_music(case):
    found, right = case("talk-before-music")
    assert [part.stem for part in found.parts] == ["piano"]
    assert found.parts[0].notes[0].onset_s > right["music_starts_s"] - 0.1
