"""A loss of accuracy fails here. The floors lie some .05 under what is measured, to allow for retrained networks."""

import pytest

import mimt
from datasets.pieces import PIECES
from mimt.evaluation import loading
from mimt.evaluation.figures import figures, note_scores
from mimt.types.annotation import PlayedNote
from mimt.types.played import pitched_notes
from tests import sounds
from tests.conftest import ROOT


def shortfalls(source, reference, floors, folder, preset="best"):
    mimt.music_transcription(source, folder, formats="json", separator="builtin", preset=preset)
    found = figures(loading.read(folder, written=False), loading.read(reference))
    return {name: found[name] for name, floor in floors.items() if found[name] < floor}


@pytest.mark.parametrize(
    ("piece", "preset", "onset", "with_offset"),
    [(PIECES[0], "best", 0.95, 0.85), (PIECES[4], "best", 0.95, 0.83), (PIECES[0], "thesis", 0.91, 0.5)],
    ids=["polka", "slip jig", "polka, thesis"],
)
def test_generated_pieces(piece, preset, onset, with_offset):
    found = mimt.transcribe(sounds.play(piece.played()), sample_rate=sounds.RATE, separator="builtin", preset=preset)
    estimate, reference = (
        [PlayedNote("piano", note.onset_s, note.offset_s, note.pitch) for note in notes]
        for notes in (pitched_notes(found.parts), piece.played())
    )
    assert note_scores(estimate, reference)[2] >= onset
    assert note_scores(estimate, reference, offsets=True)[2] >= with_offset


def test_our_own_band(tmp_path):
    floors = {"onset+offset": 0.86, "parts": 1, "downbeat": 0.95, "tempo": 1, "meter": 1, "key": 1}
    floors |= dict.fromkeys(("onset", "bass", "drums", "other", "piano"), 0.92)
    assert shortfalls(ROOT / "examples" / "harbour.ogg", ROOT / "examples" / "harbour.mid", floors, tmp_path) == {}


CLIPS = {
    "piano/chpn_op7_1": {"onset": 0.84, "onset+offset": 0.37, "parts": 1},
    "voice/100135": {"onset": 0.84, "onset+offset": 0.83, "parts": 1},
    "guitar/00_BN1-129-Eb_comp": {"onset": 0.86, "onset+offset": 0.54, "parts": 1},
    "quartet/05-DieNacht": {"onset": 0.84, "onset+offset": 0.74, "meter": 1},
    "band/Britpop": {"onset": 0.62, "bass": 0.89, "drums": 0.88, "other": 0.59, "parts": 1, "downbeat": 0.95},
    "rhythm/rock03": {"beat": 0.95, "tempo": 1, "meter": 1, "key": 1},
    "performance/Bach_Prelude_bwv_875": {"beat": 0.95, "downbeat": 0.95, "meter": 1},
}


@pytest.mark.parametrize("clip", CLIPS)
def test_real_recordings(corpus, clip, tmp_path):
    folder = corpus / "dev" / clip
    assert shortfalls(next(folder.glob("mix.*")), folder, CLIPS[clip], tmp_path) == {}
