"""One stem's notes, shared among its players and named; and a piano's pedal."""

from dataclasses import replace

import numpy as np
import pytest

from mimt.detection import voice_separation
from mimt.detection.assignment import as_stated
from mimt.detection.neural import checks, naming, parts, pedal
from mimt.detection.neural.decoding import Span
from mimt.detection.neural.features import KEYS, LOWEST_PITCH
from mimt.detection.neural.rolls import CERTAIN, TIMBRE_FRAMES, TIMBRES, Rolls
from mimt.types.instruments import ensemble
from mimt.types.played import Note, Part
from tests.performances import line
from tests.test_analysis import from_midi

CHORALE = (
    "G4:1 A4 B4 C5 D5:2 C5:1 B4 A4:2 G4",
    "D4:1 F#4 G4 G4 G4:1 F#4 E4:1/2 F#4 G4:1 G4 F#4 D4:2",
    "B3:1 D4 D4 C4 B3:1 A3 A3 B3:1/2 C4 D4:1 C4 B3:2",
    "G2:1 D3 G3 E3 B2:1/2 C3 D3:1 A2 E3 D3:2 G2",
)
FRAMES = 400


def rolls_of(timbre):
    """Every note has this timbre, or the one that it gives for the pitch."""
    votes = np.zeros((FRAMES // TIMBRE_FRAMES, KEYS, len(TIMBRES)), np.uint8)
    for key in range(KEYS):
        votes[:, key, TIMBRES.index(timbre(key + LOWEST_PITCH) if callable(timbre) else timbre)] = CERTAIN
    nothing = np.zeros((FRAMES, KEYS), np.int8)
    return Rolls(nothing, nothing, nothing, votes, nothing, nothing)


def spans_of(*texts):
    notes = [note for text in texts for note in line(text, held=0.97)]
    return [Span(note.onset_s * 31.25, note.offset_s * 31.25, note.pitch - LOWEST_PITCH, 0.9) for note in notes]


def pitches(notes):
    return [note.pitch for note in notes]


@pytest.mark.parametrize("seed", range(6))
def test_a_chorale_falls_into_its_lines_though_the_players_start_apart(seed):
    rng = np.random.default_rng(seed)
    voices = [[replace(n, onset_s=n.onset_s + rng.uniform(-0.05, 0.05)) for n in line(text)] for text in CHORALE]
    notes = sorted(note for voice in voices for note in voice)
    assert voice_separation.count_lines(notes) == 4
    lines = voice_separation.separate(notes, 4)
    assert [voice_separation.line_of(notes, lines, number) for number in range(4)] == voices


def test_a_player_who_rests_leaves_the_others_their_lines():
    voices = [line("E5:1 F5 G5 A5 r:4 G5:1 F5 E5 D5"), line("C4:1 D4 E4 F4 E4 D4 C4 B3 C4 D4 C4 B3")]
    notes = sorted(voices[0] + voices[1])
    lines = voice_separation.separate(notes, 2)
    assert [voice_separation.line_of(notes, lines, number) for number in range(2)] == voices


@pytest.mark.parametrize("seed", range(10))
def test_stated_players_get_every_note_once(seed):
    rng = np.random.default_rng(seed)
    rows = zip(rng.uniform(0, 9, 60), 2 ** rng.uniform(-5, 1, 60), rng.integers(20, 110, 60).tolist(), strict=True)
    notes = sorted(Note(start_s, start_s + length_s, pitch) for start_s, length_s, pitch in rows)
    found = as_stated([Part.of("piano", notes)], ensemble(["violin", "viola", "cello"][: 2 + seed % 2]))
    assert sorted(note for part in found for note in part.notes) == notes


@pytest.mark.parametrize(
    ("stated", "names", "clefs"),
    [
        ("violin,violin,viola,cello", "Violin 1,Violin 2,Viola,Cello", "treble treble alto bass"),
        ("soprano,alto,tenor,bass", "Soprano,Alto,Tenor,Bass", "treble treble treble_8 bass"),
    ],
)
def test_stated_players_each_get_a_staff(stated, names, clefs, tmp_path):
    found = from_midi(sorted(note for text in CHORALE for note in line(text)), tmp_path, instruments=stated)
    assert [pitches(part.notes) for part in found.parts] == [pitches(line(text)) for text in CHORALE]
    assert [part.name.removesuffix(" voice") for part in found.score.parts] == names.split(",")
    assert [staff[0].clef for part in found.score.parts for staff in part.staves] == clefs.split()


def test_players_may_be_stated_in_any_order():
    notes = sorted(note for text in CHORALE[::3] for note in line(text))
    cello, flute = as_stated([Part.of("other", notes)], ensemble(["cello", "flute"]))
    assert (pitches(flute.notes), pitches(cello.notes)) == (pitches(line(CHORALE[0])), pitches(line(CHORALE[3])))


@pytest.mark.parametrize(
    ("stem", "timbre", "in_a_band", "names"),
    [
        ("other", lambda pitch: "cello" if pitch < 56 else "violin", False, ["Violin", "Violin", "Viola", "Cello"]),
        ("vocals", "synth", False, ["Soprano", "Alto", "Tenor", "Bass voice"]),
        ("other", "strings", True, ["Strings"]),
        ("other", "guitar", False, ["Guitar"]),
        ("other", "organ", False, ["Organ"]),
        ("piano", "strings", False, ["Piano"]),
    ],
    ids=["quartet", "choir", "a band's strings", "guitar", "organ", "piano"],
)
def test_only_an_ensemble_is_split(stem, timbre, in_a_band, names):
    found = parts.of_stem(rolls_of(timbre), stem, spans_of(*CHORALE), [], alone=True, in_a_band=in_a_band)
    assert [part.player.name for part in found] == names


def test_a_violins_double_stops_are_one_part():
    (part,) = parts.of_stem(rolls_of("violin"), "other", spans_of(*CHORALE[:2]), [], alone=True, in_a_band=False)
    assert part.player.name == "Violin"


@pytest.mark.parametrize(
    ("timbre", "text", "name"),
    [("violin", CHORALE[0], "Violin"), ("violin", CHORALE[3], "Cello"), ("flute", CHORALE[3], "Winds")],
)
def test_an_instrument_is_named_only_if_it_can_play_the_notes(timbre, text, name):
    assert naming.instrument(rolls_of(timbre), spans_of(text)) == name


def broken_chords(lag=0, *, ringing=True):
    """Two, of six notes each, from frames 10 and 70."""
    return [
        Span(lag + first + 10 * n, lag + first + (60 if ringing else 10 * n + 10), root + step, 0.9)
        for first, root in ((10, 20), (70, 22))
        for n, step in enumerate((0, 7, 12, 16, 19, 24))
    ]


@pytest.mark.parametrize("lag", [0, pedal.CHUNK - 50, 5 * pedal.CHUNK])
def test_the_pedal_is_changed_where_the_ringing_stops(lag):
    spans = broken_chords(lag)
    found = pedal.presses(pedal.activations(spans, lag + 160), spans)
    assert np.ravel(found) - lag == pytest.approx([12, 70, 72, 130], abs=1)


def test_notes_that_do_not_ring_on_get_no_pedal():
    spans = broken_chords(ringing=False)
    assert pedal.presses(pedal.activations(spans, 160), spans) == []


@pytest.mark.parametrize(("heard", "presses"), [(CERTAIN, [(10, 130)]), (0, [])])
def test_the_sound_decides_a_doubtful_press(heard, presses):
    spans, doubt = broken_chords(), np.r_[np.zeros(10), np.full(120, 0.5), np.zeros(30)]
    assert pedal.presses(pedal.with_the_sound(doubt, spans, np.full((160, KEYS), heard, np.uint8)), spans) == presses


def test_a_waver_in_a_bowed_note_is_no_new_note_and_does_not_end_it():
    held, wavers = Span(0, 20, 40, 0.9), [Span(20, 30, 40, 0.5), Span(30, 45, 40, 0.2)]
    again, soft, ghost = Span(45, 60, 40, 0.8), Span(70, 80, 40, 0.5), Span(72, 80, 52, 0.3)
    assert checks.legato([held, *wavers, again, soft, ghost], 0.42, 0.6) == [replace(held, stop=45), again, soft]
