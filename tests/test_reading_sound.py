"""Files as people have them."""

import io
import itertools
import logging
import socket

import numpy as np
import pytest
import soundfile

import mimt
from mimt.reading import files
from mimt.reading.sound import recording
from mimt.reading.stream import ArrayStream
from tests import sounds

CLEAN = sounds.tune()


def heard(source, **options):
    return mimt.transcribe(source, tempo=120, meter="4/4", key="C", **options).parts


@pytest.mark.parametrize(
    "kind",
    [
        "WAV PCM_U8",
        "WAV PCM_24",
        "WAV PCM_32",
        "WAV FLOAT",
        "RF64 PCM_16",
        "AIFF PCM_16",
        "CAF PCM_16",
        "FLAC PCM_16",
        "OGG VORBIS",
    ],
)
def test_containers_under_a_wrong_extension(kind, tmp_path):
    container, subtype = kind.split()
    sounds.assert_tune(heard(sounds.write(tmp_path / "tune.mp3", CLEAN, format=container, subtype=subtype)))


@pytest.mark.parametrize(
    ("container", "codec", "picture"),
    [
        ("mp3", "libmp3lame", None),
        ("ipod", "aac", None),
        ("ogg", "libopus", None),
        ("asf", "wmav2", None),
        ("mp4", "aac", "mpeg4"),
        ("mp3", "libmp3lame", "png"),
    ],
)
def test_codecs_video_and_cover_art(container, codec, picture, tmp_path):
    path = sounds.encode(tmp_path / "tune", sounds.tune(48000), container, codec, 48000, picture)
    sounds.assert_tune(heard(path), within_s=0.07)


@pytest.mark.parametrize("rate", [8000, 22050, 192000])
def test_sample_rates(rate, tmp_path):
    sounds.assert_tune(heard(sounds.write(tmp_path / "tune.wav", sounds.tune(rate), rate)))


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda x: np.stack([x, 0 * x], 1), id="one silent channel"),
        pytest.param(lambda x: np.stack([x, -x], 1), id="out of phase"),
        pytest.param(lambda x: np.stack([0 * x, 0 * x, x, 0 * x, 0 * x, 0 * x], 1), id="5.1"),
        pytest.param(lambda x: x / 1000, id="very quiet"),
        pytest.param(lambda x: np.clip(3 * x, -1, 1), id="clipped"),
        pytest.param(lambda x: x / 2 + 0.4, id="DC offset"),
    ],
)
def test_spoilt_recordings(spoil, tmp_path):
    sounds.assert_tune(heard(sounds.write(tmp_path / "tune.wav", spoil(CLEAN), subtype="FLOAT")))


def test_a_long_silence_first():
    sounds.assert_tune(heard(np.pad(CLEAN, (40 * sounds.RATE, 0)), sample_rate=sounds.RATE), late_s=40)


def test_an_open_file_and_integer_arrays(tune):
    sounds.assert_tune(heard(io.BytesIO(tune.read_bytes())))
    sounds.assert_tune(heard((np.stack([CLEAN, CLEAN]) * 32767).astype(np.int16), sample_rate=sounds.RATE))
    with pytest.raises(mimt.OptionError, match="sample_rate"):
        mimt.transcribe(CLEAN)


@pytest.mark.parametrize("container", ["WAV", "FLAC", "OGG", "MP3"])
def test_a_cut_off_file_is_read_as_far_as_it_goes(container, tmp_path, caplog):
    path = sounds.write(tmp_path / "cut", np.tile(CLEAN, 3), format=container)
    recording.read(path)
    assert not caplog.records
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert 8 < recording.read(path).duration_s < 15
    assert "cut off" in caplog.text


@pytest.mark.parametrize(
    ("samples", "words"), [(np.zeros(44100), "silent"), (CLEAN[20000:20500], "too short"), (np.zeros(0), "too short")]
)
def test_nothing_to_hear_says_so(samples, words, tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        assert heard(sounds.write(tmp_path / "x.wav", samples)) == ()
    assert words in caplog.text


def test_playlists_and_urls_open_nothing(tune, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.wav"
        lists = (
            f"#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\n{url}\n#EXT-X-ENDLIST\n",
            f"ffconcat version 1.0\nfile '{tune}'\n",
        )
        for text in lists:
            (tmp_path / "list.wav").write_text(text)
            with pytest.raises(mimt.InputError, match="playlist"):
                heard(tmp_path / "list.wav")
        with pytest.raises(mimt.InputError, match="URL"):
            heard(url)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_past_the_limit_the_header_is_enough(tmp_path, monkeypatch):
    with soundfile.SoundFile(tmp_path / "long.wav", "w", 1000, 1, "PCM_U8") as file:
        file.write(np.zeros(1000 * (3 * 3600 + 10), np.int16))
    monkeypatch.setattr(files, "_frames", lambda *_: pytest.fail("it was decoded"))
    with pytest.raises(mimt.InputError, match="3 hours"):
        heard(tmp_path / "long.wav")


@pytest.mark.parametrize("rate", [8000, 16000, 32000, 48000])
def test_pieces_of_a_resampled_recording_join_exactly(rate):
    audio = recording.record(ArrayStream(CLEAN, sounds.RATE)).at(rate)
    cuts = [0, *sorted(np.random.default_rng(rate).integers(1, audio.length, 6).tolist()), audio.length]
    joined = np.concatenate([audio.read(start, stop) for start, stop in itertools.pairwise(cuts)])
    assert np.abs(joined - audio.read()).max() < 1e-4


def test_a_tag_that_is_not_utf_8(tmp_path):
    with soundfile.SoundFile(path := tmp_path / "tagged.wav", "w", sounds.RATE, 1) as file:
        file.title = "Caf?"
        file.write(CLEAN)
    path.write_bytes(path.read_bytes().replace(b"Caf?", b"Caf\xe9", 1))
    assert recording.read(path).length == len(CLEAN)
