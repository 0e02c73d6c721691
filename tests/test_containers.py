"""What containers say of length and time, and what they leave out."""

import logging
from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mimt
from mimt.reading import files
from mimt.reading.midi import read_midi
from mimt.reading.sound import recording
from mimt.reading.sound.timestamps import Block, Timeline
from tests import midi_files, sounds

RATE = 48000


def beeps(*times_s, length_s=4, rate=RATE, hz=1000):
    now = np.arange(int(length_s * rate)) / rate
    return (0.5 * np.sin(2 * np.pi * hz * now) * sum((t <= now) & (now < t + 0.2) for t in times_s)).astype(np.float32)


def onsets_s(path, **options):
    audio = recording.spool(mimt.FileStream(path, **options))[0]
    loud = np.flatnonzero(np.abs(audio.read()) > 0.2) / audio.rate
    return loud[np.diff(loud, prepend=-1) > 0.1].tolist()


def write(path, container, codec, *tracks, rate=RATE, late_s=0, lost_s=(0, 0), video_s=0, settings=None, tags=()):
    """The packets within `lost_s` are left out, and the others are `late_s` later than the picture."""
    with av.open(str(path), "w", container, options=settings or {}) as out:
        streams = [out.add_stream(codec, rate, layout="mono") for _ in tracks]
        for stream, tag in zip(streams, tags, strict=False):
            stream.metadata.update(tag)
        packets = []
        if video_s:
            video = out.add_stream("mpeg4" if container != "mpegts" else "mpeg2video", 5, width=32, height=32)
            for index in range(5 * video_s):
                (picture := av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))).pts = index
                packets += video.encode(picture)
            packets += video.encode()
        for stream, samples in zip(streams, tracks, strict=True):
            frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
            frame.sample_rate, frame.pts, frame.time_base = rate, round(late_s * rate), Fraction(1, rate)
            made = [*stream.encode(frame), *stream.encode()]
            packets += [p for p in made if not (p.size and lost_s[0] <= (p.pts or 0) * p.time_base < lost_s[1])]
        out.mux(sorted(packets, key=lambda packet: (packet.dts or 0) * packet.time_base if packet.size else 1e9))
    return path


FORMATS = [
    "mp3 libmp3lame", "adts aac", "matroska libopus", "matroska flac", "ogg libopus", "flac flac", "caf pcm_s16le",
    "w64 pcm_s16le", "au pcm_s16be", "asf wmav2", "flv aac", "mpegts mp2", "wv wavpack", "ac3 ac3",
]  # fmt: skip


@pytest.mark.parametrize("kind", FORMATS)
def test_a_whole_file_gets_no_warning_and_a_cut_one_does(kind, tmp_path, caplog):
    noise = np.random.default_rng(0).normal(0, 0.1, 4 * RATE).astype(np.float32)
    path = sounds.encode(tmp_path / "x", noise, *kind.split(), RATE)
    assert recording.read(path).duration_s == pytest.approx(4, abs=0.1) and not caplog.records
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 + 7])
    assert 1.9 < recording.read(path).duration_s < 3
    assert "cut off" in caplog.text or kind in ("mpegts mp2", "ac3 ac3")  # A broadcast has no end to lack.


def test_a_length_that_is_guessed_from_a_silent_opening(tmp_path, monkeypatch, caplog):
    noise = np.random.default_rng(0).normal(0, 0.1, 3 * 8000).astype(np.float32)
    path = write(tmp_path / "x.aac", "adts", "aac", np.pad(noise, (70 * 8000, 0)), rate=8000)
    with av.open(str(path)) as container:
        assert container.duration / 1e6 > 100
    monkeypatch.setattr(files, "LONGEST_S", 80)
    assert recording.read(path).duration_s == pytest.approx(73, abs=0.3) and not caplog.records


@pytest.mark.parametrize("trailer", [b"TAG" + b"x" * 125, b"APETAGEX" + b"y" * 900, bytes(5000)], ids=len)
@pytest.mark.parametrize("kind", ["mp3 libmp3lame", "adts aac", "ogg libopus", "ipod aac", "flac flac"])
def test_a_tag_at_the_end_is_no_damage(kind, trailer, tmp_path, caplog):
    path = write(tmp_path / "x", *kind.split(), beeps(1, length_s=2))
    path.write_bytes(path.read_bytes() + trailer)
    assert onsets_s(path) == pytest.approx([1], abs=0.03) and not caplog.records


@pytest.mark.parametrize("kind", ["matroska aac", "mp4 aac", "mpegts aac"])
def test_sound_that_starts_late_and_ends_early_in_a_video(kind, tmp_path, caplog):
    path = write(tmp_path / "x", *kind.split(), beeps(0.5, length_s=1), late_s=1.5, video_s=6)
    assert onsets_s(path) == pytest.approx([2], abs=0.03) and not caplog.records


@pytest.mark.parametrize(("kind", "late_s", "onset_s"), [("matroska", 3, 4), ("matroska", 900, 1), ("mpegts", 9, 1)])
def test_sound_alone_starts_where_a_player_starts(kind, late_s, onset_s, tmp_path):
    path = write(tmp_path / "x", kind, "aac", beeps(1, length_s=2), late_s=late_s)
    assert onsets_s(path) == pytest.approx([onset_s], abs=0.03)


@pytest.mark.parametrize("kind", ["matroska libopus", "matroska aac", "mp4 aac", "mpegts mp2", "flv aac"])
def test_the_times_hold_across_a_gap(kind, tmp_path, caplog):
    path = write(tmp_path / "x", *kind.split(), beeps(0.5, 3.5), lost_s=(1.2, 2.9))
    assert onsets_s(path) == pytest.approx([0.5, 3.5], abs=0.05)
    assert "lacks 1.7 s of sound, first at 1.2 s" in caplog.text


def test_joined_broadcasts_follow_one_another(tmp_path):
    once = write(tmp_path / "x", "mpegts", "mp2", beeps(1, length_s=3)).read_bytes()
    (tmp_path / "x").write_bytes(2 * once)
    assert onsets_s(tmp_path / "x") == pytest.approx([1, 4], abs=0.05)


@given(st.lists(st.tuples(st.sampled_from([0, 0, 0, 0.2, 3]), st.floats(-0.02, 0.02)), min_size=1, max_size=30))
def test_no_sound_is_dropped_and_jitter_is_no_gap(steps):
    starts_s = np.cumsum([gap_s + 0.04 for gap_s, _ in [*steps, (0, 0)]])
    blocks = [Block(np.ones(40), 1000, s + jitter) for s, (_, jitter) in zip(starts_s, [*steps, (0, 0)], strict=True)]
    samples = np.concatenate([chunk for chunk, _ in Timeline().laid(blocks, 0.04)])
    assert np.flatnonzero(samples)[::40] / 1000 == pytest.approx(starts_s - 0.04, abs=0.022)
    assert np.count_nonzero(np.diff(samples, prepend=1) < 0) == sum(gap_s > 0 for gap_s, _ in steps)


def test_one_wrong_timestamp_is_no_gap():
    blocks = [Block(np.ones(40), 1000, start_s) for start_s in (0, 0.04, 55, 0.12, 0.16)]
    assert sum(len(chunk) for chunk, _ in Timeline().laid(blocks, 0)) == 200


def test_a_chain_of_ogg_streams_of_other_rates_channels_and_codecs(tmp_path, caplog):
    links = [
        sounds.write(tmp_path / "a.ogg", beeps(0.5, length_s=2, rate=44100)),
        sounds.write(tmp_path / "b.ogg", np.stack([beeps(1, length_s=3, rate=22050)] * 2, axis=1), 22050),
        write(tmp_path / "c.ogg", "ogg", "libopus", beeps(0.3, length_s=1), late_s=500),
        tmp_path / "a.ogg",
    ]
    (chain := tmp_path / "radio.ogg").write_bytes(b"".join(link.read_bytes() for link in links))
    assert onsets_s(chain) == pytest.approx([0.5, 3, 5.3, 6.5], abs=0.03) and not caplog.records
    chain.write_bytes(links[0].read_bytes() + links[1].read_bytes()[:900] + links[0].read_bytes())
    assert onsets_s(chain) == pytest.approx([0.5, 2.5], abs=0.03) and "damaged" in caplog.text


@pytest.fixture
def dubbed(tmp_path):
    tags = {"language": "eng"}, {"language": "deu", "title": "Director's Commentary"}
    return write(tmp_path / "film.mkv", "matroska", "flac", beeps(0.5, length_s=2), beeps(1, length_s=2), tags=tags)


def test_of_several_audio_streams_the_one_used_is_named(dubbed, caplog):
    assert onsets_s(dubbed) == pytest.approx([0.5], abs=0.01)
    assert "streams 1 (eng), 2 (deu, Director's Commentary); using 1" in caplog.text
    caplog.clear()
    for wanted in 2, "2", "DEU", "comment":
        assert onsets_s(dubbed, audio_stream=wanted) == pytest.approx([1], abs=0.01)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    for wanted in 0, 3, "fra":
        with pytest.raises(mimt.InputError, match=r"no audio stream .*, only 1 \(eng\), 2"):
            onsets_s(dubbed, audio_stream=wanted)


def test_the_flag_chooses_the_stream(cli, tmp_path):
    write(tmp_path / "film.mkv", "matroska", "flac", beeps(length_s=1), beeps(length_s=2))
    assert "(2.0 s" in cli("film.mkv", "--audio-stream", "2", "--formats", "json")[1]


@pytest.mark.parametrize(("frames", "per_second"), [(24, 24), (25, 25), (29, 30000 / 1001), (30, 30)])
@pytest.mark.parametrize("ticks", [4, 80])
def test_midi_in_time_code(frames, per_second, ticks, tmp_path):
    data = midi_files.smf(midi_files.notes("C4", at=100))
    (tmp_path / "x.mid").write_bytes(data[:12] + bytes([256 - frames, ticks]) + data[14:])
    (note,) = read_midi(tmp_path / "x.mid").parts[0].notes
    assert note.onset_s == pytest.approx(100 * midi_files.QUARTER / ticks / per_second, abs=1e-3)
