"""A folder holds one piece and serves one run at a time, and no run destroys what exists nowhere else."""

import base64
import json
import os
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mimt
from mimt.catalogue import job
from mimt.catalogue.plan import plan
from mimt.editor.document import Document
from mimt.editor.edits import read_edit
from mimt.editor.export import export
from mimt.editor.recording import Recording
from mimt.options import Options
from mimt.output import claims
from mimt.output import folder as results
from mimt.output.json_file import as_text
from mimt.output.midi import write_midi
from mimt.output.origin import digest_of_sound
from mimt.output.review.page import recording_in
from mimt.reading.sound.recording import record
from mimt.reading.stream import ArrayStream
from mimt.reading.text.json_file import read_json
from tests import sounds
from tests.performances import counted, line

ONE = counted({"piano": line("C4 D4 E4 F4"), "bass": line("C2:4")}, title="One")
OTHER = counted({"piano": line("G4 A4 B4 C5"), "bass": line("G2:4")}, title="Other")
"""As long as ONE, and in its rhythm."""


def pitches(path):
    return [note.pitch for part in read_json(Path(path)).parts for note in part.notes]


def shown(folder):
    return sorted(path.name for path in Path(folder).glob("[!.]*"))


def retitle(folder, title):
    document = Document(Path(folder), Options())
    return document.apply(read_edit({"kind": "title", "title": title}), 1)[0].performance


def test_a_second_download_at_the_same_path_leaves_the_first(cli):
    for performance in ONE, OTHER:
        Path("transcription.json").write_text(as_text(performance))
        status, _, errors = cli("transcription.json", "-o", "out", "--formats", "json")
    assert status == 0 and "kept in" in errors
    assert pitches("out/transcription/transcription.json")[0] == 67
    assert pitches("out/transcription/earlier-1/transcription.json")[0] == 60


def test_of_another_version_of_a_recording_only_the_transcription_is_kept(cli):
    for title, formats in ("A", "json,beats"), ("B", "beats"), ("B", "json,beats"), ("B", "json,beats"):
        Path("song.json").write_text(as_text(replace(ONE, title=title, recording_digest="abc")))
        assert cli("song.json", "--formats", formats)[0] == 0
    assert shown("song") == ["beats.csv", "beats.txt", "transcription.edited.json", "transcription.json"]
    assert read_json(Path("song/transcription.edited.json")).title == "A"


def test_a_run_on_the_folders_own_transcription_keeps_it(cli):
    Path("transcription.json").write_text(as_text(ONE))
    cli("transcription.json", "-o", "out", "--formats", "json")
    own = Path("out/transcription/transcription.json")
    before = own.read_bytes()
    assert cli(own, "-o", "out", "--formats", "json")[::2] == (0, "")
    assert cli(own, "-o", "out", "--formats", "json", "--instruments", "piano")[0] == 0
    assert (pitches(own), own.with_name("transcription.edited.json").read_bytes()) == ([60, 62, 64, 65], before)


def test_an_export_outlasts_a_new_transcription_but_not_the_next_export(cli):
    write_midi(ONE, Path("song.mid"))
    cli("song.mid", "--formats", "json,musicxml")
    for title in "Draft", "Mine":
        export(Path("song"), retitle("song", title), Options.parse(formats="musicxml"), None)
    for key in "F", "G":
        assert cli("song.mid", "--formats", "musicxml", "--key", key)[0] == 0
    assert shown("song") == ["score.edited.musicxml", "score.musicxml", "transcription.json"]
    assert ">Mine<" in Path("song/score.edited.musicxml").read_text(encoding="utf-8")


def test_edits_that_were_saved_from_python_are_kept(tmp_path):
    write_midi(ONE, tmp_path / "song.mid")
    found = mimt.music_transcription(tmp_path / "song.mid", tmp_path / "song", formats="json")
    replace(found, performance=replace(found.performance, title="Mine")).save(tmp_path / "song")
    found.save(tmp_path / "song")
    assert "Mine" in [read_json(path).title for path in tmp_path.rglob("transcription*.json")]


def test_edits_that_were_engraved_in_place_are_kept(cli):
    write_midi(ONE, Path("song.mid"))
    cli("song.mid", "--formats", "json")
    own = Path("song/transcription.json")
    own.write_text(as_text(replace(read_json(own), title="Mine")))
    mimt.music_transcription(own, "song", formats="json")
    cli("song.mid", "--formats", "json")
    assert read_json(Path("song/transcription.edited.json")).title == "Mine"


def test_other_music_at_the_same_path_has_the_folder_to_itself(cli):
    write_midi(ONE, Path("song.mid"))
    cli("song.mid", "--formats", "json,musicxml,midi")
    retitle("song", "Mine")
    opened = Document(Path("song"), Options())
    Path("song/notes.txt").write_text("the user's")
    write_midi(OTHER, Path("song.mid"))
    assert cli("song.mid", "--formats", "json")[0] == 0
    assert shown("song") == ["earlier-1", "notes.txt", "transcription.json"]
    assert shown("song/earlier-1") == ["performance.mid", "score.musicxml", "transcription.json"]
    for document in opened, Document(Path("song"), Options()):
        state = document.restore(document.refreshed().revision)
        assert (state.undo, pitches("song/transcription.json")[0]) == (None, 67)
    earlier = Document(Path("song/earlier-1"), Options()).state
    assert (earlier.performance.title, earlier.undo) == ("Mine", "change the title")
    assert [each.source.name for each in plan([(Path(), "")], Path("out"))] == ["song.mid"]


def test_other_music_that_is_saved_over_the_transcription(tmp_path):
    mimt.Transcription(replace(ONE, recording_digest="one"), Options()).save(tmp_path, "json,musicxml")
    retitle(tmp_path, "Mine")
    (tmp_path / "transcription.json").write_text(as_text(replace(OTHER, recording_digest="other")))
    retitle(tmp_path, "Yours")
    assert Document(tmp_path, Options()).restore(1).performance.title == "Other"
    mimt.music_transcription(tmp_path / "transcription.json", tmp_path, formats="midi")
    assert shown(tmp_path) == ["earlier-1", "performance.mid", "transcription.json"]


def test_setting_a_piece_aside_is_undone_if_a_file_is_open(tmp_path, monkeypatch):
    def refusing(source, target):
        if Path(source).name == "transcription.json":
            raise PermissionError
        os.replace(source, target)

    mimt.Transcription(ONE, Options()).save(tmp_path / "song", "json,midi")
    before = {path: path.read_bytes() for path in (tmp_path / "song").iterdir()}
    monkeypatch.setattr("mimt.runtime.files.replace", refusing)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(mimt.OutputError, match="open in another program"):
        mimt.Transcription(replace(OTHER, duration_s=9), Options()).save(tmp_path / "song", "json")
    assert {path: path.read_bytes() for path in (tmp_path / "song").iterdir()} == before


def test_two_runs_that_planned_one_folder_get_one_each(tmp_path):
    jobs, outcomes = [], []
    for name, performance in ("a", ONE), ("b", OTHER):
        (tmp_path / name).mkdir()
        write_midi(performance, tmp_path / name / "01.mid")
        jobs += plan([(tmp_path / name / "01.mid", name)], tmp_path / "out")
    order = job.Order((("formats", "json"),), "run")
    second = threading.Thread(target=lambda: outcomes.append(job.do(jobs[1], order)))
    with results.staging(jobs[0].folder) as stage:
        second.start()
        second.join(0.5)
        claims.sweep(jobs[0].folder)
        assert second.is_alive() and stage.is_dir()
        assert job.do(jobs[0], order).status == "done"
    second.join()
    assert (jobs[1].folder.name, outcomes[0].folder.name) == ("01", "01-2")
    assert [pitches(tmp_path / "out" / name / "transcription.json")[0] for name in ("01", "01-2")] == [60, 67]
    assert list(tmp_path.rglob(claims.LOCK)) == []


KILLED = """
import os, sys
from pathlib import Path
from mimt.output import folder
moves, move = iter(range(int(sys.argv[2]))), os.replace
os.replace = lambda *paths: move(*paths) if next(moves, None) is not None else os._exit(9)
with folder.staging(Path(sys.argv[1])) as stage:
    for name in "abc":
        (stage / name).write_text("second")
    folder.publish(stage, Path(sys.argv[1]), (), {"formats": ["letters"]})
"""


@pytest.mark.parametrize("moves", range(5))
def test_after_a_kill_while_publishing_no_file_is_called_edited(moves, tmp_path, caplog):
    def publish(text):
        with results.staging(tmp_path) as stage:
            for name in "abc":
                (stage / name).write_text(text)
            results.publish(stage, tmp_path, (), {"formats": ["letters"]})

    publish("first")
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(moves)]).returncode == 9
    assert ("formats" in results.record_of(tmp_path)) == (moves == 0)
    publish("third")
    assert (sorted(os.listdir(tmp_path)), caplog.text) == ([results.RECORD, "a", "b", "c"], "")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder, audio = tmp_path_factory.mktemp("page"), record(ArrayStream(sounds.tune(), sounds.RATE))
    performance = replace(ONE, recording_digest=digest_of_sound(audio))
    mimt.Transcription(performance, Options(), audio).save(folder, "json,html")
    return folder, performance, audio


def test_a_pages_recording_goes_only_to_a_result_of_that_recording(result):
    folder, performance, _ = result
    page = folder / "review.html"
    assert len(base64.b64decode(recording_in(page, replace(performance, parts=OTHER.parts)))) > 10_000
    assert recording_in(page, replace(performance, recording_digest="another")) == ""


def test_a_pages_recording_goes_to_a_file_without_a_digest_by_its_notes(result):
    page = result[0] / "review.html"
    assert recording_in(page, replace(ONE, parts=ONE.parts[:1], title="Edited"))
    assert recording_in(page, OTHER) == ""
    assert recording_in(page, replace(ONE, duration_s=99)) == ""


def test_the_editor_takes_no_recording_of_other_music(result, tmp_path):
    folder, performance, audio = result
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    assert Recording.of(tmp_path, performance, None)
    other = replace(performance, recording_digest="another")
    (tmp_path / "transcription.json").write_text(as_text(other))
    assert Recording.of(tmp_path, other, None) is None
    export(tmp_path, other, Options.parse(formats="html"), audio)
    assert 'id="recording"><' in (tmp_path / "review.html").read_text(encoding="utf-8")


def test_the_summary_says_when_the_page_holds_the_recording(cli):
    sounds.write(Path("hush.wav"), np.zeros(sounds.RATE))
    assert "review.html holds the recording" in cli("hush.wav")[1]
    assert len(json.loads(Path("hush/transcription.json").read_bytes())["recording_digest"]) == 64
    assert "review.html holds the recording" in cli("hush/transcription.json")[1]
    Path("hush/review.html").unlink()
    assert "holds the recording" not in cli("hush/transcription.json")[1]
