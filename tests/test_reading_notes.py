"""MIDI and JSON as input."""

import json

import mido
import pytest

import mimt
from mimt.output.json_file import as_dict, as_text
from mimt.reading.json_file import read_json
from mimt.reading.midi import read_midi
from tests.conftest import ROOT
from tests.performances import counted, line

WALTZ = counted({"bass": line("C2:3 G2 " * 4), "piano": line("r:1 E4+G4 E4+G4 r D4+G4 D4+G4 " * 4)}, "3/4")


def track(*notes, channel=0, lead=()):
    messages = list(lead)
    for pitch in notes:
        messages += [
            mido.Message("note_on", channel=channel, note=pitch),
            mido.Message("note_on", channel=channel, note=pitch, velocity=0, time=480),
        ]
    return mido.MidiTrack(messages)


def test_midi_types_0_and_1_give_the_same_parts(tmp_path):
    tracks = [
        track(60, 62, lead=[mido.MetaMessage("set_tempo", tempo=1_000_000)]),
        track(40, channel=1, lead=[mido.Message("program_change", channel=1, program=33)]),
        track(36, channel=9),
    ]
    mido.MidiFile(type=1, tracks=tracks).save(tmp_path / "1.mid")
    mido.MidiFile(type=0, tracks=[mido.merge_tracks(tracks)]).save(tmp_path / "0.mid")
    parts = read_midi(tmp_path / "0.mid").parts
    assert parts == read_midi(tmp_path / "1.mid").parts
    assert {part.stem: [(n.onset_s, n.pitch) for n in part.notes] for part in parts} == {
        "piano": [(0, 60), (1, 62)],
        "bass": [(0, 40)],
        "drums": [(0, 36)],
    }


def test_cut_off_damaged_and_endless_midi(tmp_path, caplog):
    path = tmp_path / "x.mid"
    mido.MidiFile(tracks=[track(*range(40, 80))]).save(path)
    path.write_bytes(path.read_bytes()[:-101])
    assert 20 < len(read_midi(path).parts[0].notes) < 40
    assert "cut off" in caplog.text
    path.write_bytes(b"MThd\0\0")
    with pytest.raises(mimt.InputError, match="damaged"):
        read_midi(path)
    mido.MidiFile(tracks=[track(60, lead=[mido.Message("note_off", time=960 * 4 * 3600)])]).save(path)
    with pytest.raises(mimt.InputError, match="3 hours"):
        read_midi(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_json_as_editors_save_it(encoding, tmp_path):
    (tmp_path / "t.txt").write_bytes(as_text(WALTZ).replace("\n", "\r\n").encode(encoding))
    found = mimt.transcribe(tmp_path / "t.txt")
    assert (found.beats, [len(part.notes) for part in found.parts]) == (WALTZ.beats, [32, 8])


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('"pitch": 36', '"pitch": "C2"', r"parts\[1\].notes\[0\].pitch"),
        ('"pitch": 36', '"ptich": 36', "ptich.*did you mean pitch"),
        ('"meter": "3/4"', '"meter": "3/5"', "meter"),
        ('"stem": "bass"', '"stem": "../bass"', r"parts\[1\].stem"),
        ('"time_s": 1.5', '"time_s": 0.5', r"beats\[1\].time_s"),
        ('"tempo_bpm": 120.0', '"tempo_bpm": NaN', "tempo_bpm"),
        ('"format_version": 1', '"format_version": 2', "upgrade"),
        ('"title"', "title", "line 3"),
    ],
)
def test_a_wrong_field_is_named(old, new, named, tmp_path):
    (tmp_path / "t.json").write_text(as_text(WALTZ).replace(old, new, 1))
    with pytest.raises(mimt.InputError, match=named):
        mimt.transcribe(tmp_path / "t.json")


def test_a_file_of_format_1_opens_whole():
    path = ROOT / "tests" / "format-1" / "transcription.json"
    assert as_dict(read_json(path)) == json.loads(path.read_text())


class TestEngravingAgain:
    @pytest.fixture
    def again(self, tmp_path):
        def run(edits=None, **options):
            (tmp_path / "t.json").write_text(json.dumps(as_dict(WALTZ) | (edits or {})))
            return mimt.transcribe(tmp_path / "t.json", **options)

        return run

    @pytest.mark.parametrize(("tempo", "step_s"), [(62, 1.0), (235, 0.25), (121, 0.5)])
    def test_half_or_double_the_tempo_recounts(self, again, tempo, step_s):
        found = again(tempo=tempo)
        assert found.tempo_bpm == tempo
        assert {round(b.time_s - a.time_s, 3) for a, b in zip(found.beats, found.beats[1:], strict=False)} == {step_s}

    def test_a_meter_rebars_whether_flag_or_edit(self, again):
        for found in again(meter="4/4"), again({"meter": "4/4"}):
            assert [beat.time_s for beat in found.beats] == [beat.time_s for beat in WALTZ.beats]
            assert max(beat.beat_in_bar for beat in found.beats) == 4

    def test_a_downbeat_pins_a_bar_line(self, again):
        assert [beat.time_s for beat in again(downbeat=3.05).beats if beat.beat_in_bar == 1][:3] == [1.5, 3.0, 4.5]
        with pytest.raises(mimt.OptionError, match="after the end"):
            again(downbeat=500)

    def test_key_tuning_and_instruments(self, again):
        assert str(again(key="f#m").key) == "F# minor"
        assert again(tuning=415).parts[1].notes[0].pitch == 37
        assert [part.stem for part in again(instruments="bass").parts] == ["bass"]
        assert [part.instrument for part in again(instruments="guitar,bass").parts] == ["Guitar", "Bass guitar"]

    def test_what_is_null_is_found_again(self, again):
        found = again({"beats": [], "tempo_bpm": None, "meter": None, "key": None})
        assert found.beats and found.tempo_bpm and found.meter and found.key
