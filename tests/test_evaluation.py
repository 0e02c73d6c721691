import json
import zipfile
from dataclasses import asdict, replace
from fractions import Fraction
from pathlib import Path

import mir_eval
import numpy as np
import pytest

from datasets.pieces import PIECES, read_line, spelt
from mimt.evaluation import figures, loading
from mimt.evaluation.distance import distance
from mimt.options import Options
from mimt.transcription import Transcription
from mimt.types.annotation import PlayedNote
from mimt.types.instruments import named
from mimt.types.played import Part
from tests import sounds
from tests.conftest import musescore
from tests.performances import counted, line

LATE = Fraction(1, 8)
ERRORS = {
    "missing": lambda note: [],
    "extra": lambda note: [note, replace(note, pitch=note.pitch + 25)],
    "pitch": lambda note: [replace(note, pitch=note.pitch + 1, fifth=note.fifth + 7)],
    "place": lambda note: [replace(note, start_q=note.start_q + LATE, place_q=note.place_q + LATE)],
    "value": lambda note: [replace(note, length_q=note.length_q / 2)],
    "spelling": lambda note: [replace(note, fifth=note.fifth + 12)],
    "part": lambda note: [replace(note, stem="other")],
}


def edits(result, reference):
    return {name: count for name, count in asdict(distance(result, reference)).items() if count}


@pytest.mark.parametrize("kind", ERRORS)
def test_each_kind_of_error_moves_only_its_own_figure(kind):
    for seed, piece in enumerate(PIECES):
        true = piece.written()
        wrong = set(np.random.default_rng(seed).choice(len(true), 5, replace=False).tolist())
        assert edits(
            [new for index, note in enumerate(true) for new in (ERRORS[kind](note) if index in wrong else [note])], true
        ) == {kind: 5}


def test_identical_empty_and_displaced_scores():
    true = PIECES[2].written()
    assert edits(true[::-1], true) == edits([], []) == {}
    assert edits([], true) == {"missing": len(true)}
    assert edits([replace(note, start_q=note.start_q + 8) for note in true], true) == {}
    assert edits([replace(note, start_q=note.start_q + 1, place_q=(note.place_q + 1) % 4) for note in true], true) == {
        "place": len(true)
    }


def test_four_notes_by_hand():
    true = [PlayedNote("piano", second, second + 0.5, 60) for second in range(4)]
    found = [PlayedNote("piano", 0.04, 0.5, 60), PlayedNote("piano", 1, 1.9, 60), PlayedNote("piano", 2, 2.5, 61)]
    assert figures.note_scores(found, true) == pytest.approx((2 / 3, 2 / 4, 4 / 7))
    assert figures.note_scores(found, true, offsets=True)[2] == pytest.approx(2 / 7)


def test_matching_in_stretches_is_mir_evals_figure(monkeypatch):
    monkeypatch.setattr(figures, "AT_ONCE", 20)
    rng = np.random.default_rng(0)
    rows = [np.column_stack([on := rng.uniform(0, 20, 200), on + 1, rng.integers(60, 63, 200)]) for _ in range(2)]
    theirs = mir_eval.transcription.precision_recall_f1_overlap(
        *(x for r in rows for x in (r[:, :2], mir_eval.util.midi_to_hz(r[:, 2]))), offset_ratio=None
    )
    true, found = ([PlayedNote("piano", *row) for row in side] for side in rows)
    assert figures.note_scores(found, true) == pytest.approx(theirs[:3])


def test_a_result_against_each_kind_of_reference(cli):
    performance = counted({"piano": line("C4 D4:1/2 E4 F#4:2 G4:1 A4 B4:2 C5:4 B4:2 A4 G4:4", held=1)}, key="G")
    Transcription(performance, Options()).save("set/a", "json,midi,musicxml")
    for reference in "set/a/score.musicxml", "set/a/performance.mid":
        found = json.loads(cli("evaluate", "set/a", reference, "--json")[1])
        assert (found["edits"], found["notes"], found["key"], found["tempo"]) == (0, 11, 1, 1)
    Path("truth").mkdir()
    for name in "ab":
        Path(f"truth/{name}.csv").write_text("Onset_s;offset_s;pitch\r\n1,0;1,5;60\r\n9;9,5;61\r\n", encoding="utf-16")
    status, out, err = cli("evaluate", "set", "truth", "--json")
    assert (status, json.loads(out)["mean"]["recall"], "b has no result" in err) == (0, 0.25, True)
    Path("truth/a.csv").write_text("onset_s,offset_s,pitch\n1,2,C4\n")
    status, _, err = cli("evaluate", "set/a", "truth/a.csv")
    assert status == 1 and "line 2" in err


def test_separation_figures(tmp_path):
    bass, vocals = np.random.default_rng(0).normal(0, 0.1, (2, sounds.RATE))
    for side, leak in ("true", 0), ("found", 0.1):
        (tmp_path / side).mkdir()
        (tmp_path / side / "truth.json").write_text("{}")
        sounds.write(tmp_path / side / "bass.wav", bass + leak * vocals)
        sounds.write(tmp_path / side / "vocals.wav", vocals + leak * bass)
    said = figures.figures(loading.read(tmp_path / "found"), loading.read(tmp_path / "true"))
    assert (said["sdr"], said["bss_sdr"]) == pytest.approx((20, 20), abs=0.3)


CONCERT = {"Clarinet": "F4 G4 A4 Bb4 C5:4", "Guitar": "F3 A3 C4 F4 F2:4", "Bass guitar": "F1 A1 C2 F2 F1:4"}
MUSESCORE_PART = """<score-part id="{id}"><part-name>{name}</part-name>
<score-instrument id="{id}-I1"><instrument-name>{name}</instrument-name></score-instrument>
<midi-instrument id="{id}-I1"><midi-channel>1</midi-channel><midi-program>{program}</midi-program></midi-instrument>
</score-part>"""


def sounding(annotation):
    return sorted((note.start_q, note.pitch, note.fifth, note.stem) for note in annotation.written)


def one_part(path, name, program, *bars):
    """Each bar is (attributes, note), with a whole note such as F#4."""
    measures = "".join(
        f'<measure number="{n}"><attributes><divisions>1</divisions>{attributes}</attributes><note><pitch>'
        f"<step>{note[0]}</step><alter>{note.count('#') - note.count('b')}</alter><octave>{note[-1]}</octave>"
        "</pitch><duration>4</duration><type>whole</type></note></measure>"
        for n, (attributes, note) in enumerate(bars, 1)
    )
    listed = MUSESCORE_PART.format(id="P1", name=name, program=program)
    path.write_text(
        f'<score-partwise><part-list>{listed}</part-list><part id="P1">{measures}</part></score-partwise>',
        encoding="utf-8",
    )
    return path


def signs(sharps, steps=None, semitones=0, octaves=0):
    interval = f"<diatonic>{steps}</diatonic><chromatic>{semitones}</chromatic><octave-change>{octaves}</octave-change>"
    return f"<key><fifths>{sharps}</fifths></key>" + f"<transpose>{interval}</transpose>" * (steps is not None)


@pytest.mark.parametrize(
    ("name", "program", "attributes", "note", "meant"),
    [
        ("B♭ Clarinet", 72, signs(1, -1, -2), "F#4", "E4"),
        ("B♭ Clarinet", 72, signs(-1), "E4", "E4"),
        ("Clarinet", 72, signs(-4, -2, -3), "Db5", "Bb4"),
        ("Tenor Saxophone", 67, signs(1, -1, -2, -1), "C5", "Bb3"),
        ("Horn", 61, signs(0, -4, -7), "C5", "F4"),
        ("Acoustic Guitar", 26, signs(-1), "E2", "E2"),
        ("Acoustic Guitar", 26, signs(-1, 0, 0, -1), "E3", "E2"),
        ("Electric Bass", 34, signs(-1, 0, 0, -1), "E2", "E1"),
        ("Contrabass", 44, signs(-1), "E1", "E1"),
    ],
)
def test_only_the_files_own_transposition_counts(name, program, attributes, note, meant, tmp_path):
    found = loading.read(one_part(tmp_path / "s.musicxml", name, program, (attributes, note)))
    assert ([(n.pitch, n.fifth) for n in found.written], found.key.sharps) == ([spelt(meant)], -1)


def test_a_player_who_changes_instrument(tmp_path):
    bars = (signs(2, -1, -2), "D5"), (signs(-3, -2, -3), "Eb5"), (signs(0, 0, 0), "C5")
    with zipfile.ZipFile(tmp_path / "s.mxl", "w") as archive:
        archive.write(one_part(tmp_path / "s.xml", "Clarinet", 72, *bars), "a/s.xml")
        archive.writestr("META-INF/container.xml", '<container><rootfile full-path="a/s.xml"/></container>')
    assert [note.pitch for note in loading.read(tmp_path / "s.mxl").written] == [72, 72, 72]
    with zipfile.ZipFile(tmp_path / "unescaped.mxl", "w") as archive:
        archive.writestr("META-INF/container.xml", '<container><rootfile full-path="A & B.xml"/></container>')
        archive.write(tmp_path / "s.xml", "A & B.xml")
    assert len(loading.read(tmp_path / "unescaped.mxl").written) == 3


@pytest.mark.parametrize("through_musescore", [False, True])
@pytest.mark.parametrize("options", [{"tab": True}, {"transpose": "Bb"}, {"transpose": "Eb"}], ids=str)
def test_a_clarinet_a_guitar_and_a_bass_read_back_as_they_sound(options, through_musescore, tmp_path):
    parts = [Part.of(named(name).stem, line(text, held=1), name) for name, text in CONCERT.items()]
    performance = replace(counted({"other": parts[0].notes}, key="F"), parts=parts)
    (path,) = Transcription(performance, Options.parse(**options)).save(tmp_path, "musicxml")
    found = loading.read(musescore(path, tmp_path / "saved.mxl") if through_musescore else path)
    assert str(found.key) == "F major"
    assert sounding(found) == sorted(
        (start_q, *spelt(names[0]), named(name).stem)
        for name, text in CONCERT.items()
        for start_q, _, names in read_line(text)
    )
