"""Made-up signals whose notes are known."""

import av
import numpy as np
import soundfile

from mimt.types.played import Note

RATE = 44100
PITCHES = [60, 64, 67, 67, 65, 62, 59, 55, 60, 72, 69, 67]
TUNE = [Note(0.3 + 0.5 * index, 0.72 + 0.5 * index, pitch) for index, pitch in enumerate(PITCHES)]


def struck(pitch, seconds, rate=RATE, tuning_hz=440):
    """A struck string: higher partials are weaker and die sooner."""
    now, hz = np.arange(int((seconds + 0.06) * rate)) / rate, tuning_hz * 2 ** ((pitch - 69) / 12)
    partials = [
        np.sin(2 * np.pi * n * hz * now) * np.exp(-now * (2 + 0.9 * n)) / n**1.3
        for n in range(1, 11)
        if n * hz < rate / 2
    ]
    return sum(partials) * np.minimum(now / 0.003, 1) * np.clip((seconds + 0.06 - now) / 0.06, 0, 1)


def play(notes, rate=RATE, tuning_hz=440):
    out = np.zeros(int((max(note.offset_s for note in notes) + 0.5) * rate))
    for note in notes:
        sound = struck(note.pitch, note.length_s, rate, tuning_hz) * (note.velocity / 80) ** 2
        out[int(note.onset_s * rate) :][: len(sound)] += sound
    return (0.6 * out / np.abs(out).max()).astype(np.float32)


def tune(rate=RATE, tuning_hz=440):
    return play(TUNE, rate, tuning_hz)


def write(path, samples, rate=RATE, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, **options)
    return path


def encode(path, samples, container, codec, rate=RATE, picture=None):
    """`picture` adds a stream of that video codec."""
    with av.open(str(path), "w", container) as out:
        video = (
            out.add_stream(picture, 1, width=64, height=64, pix_fmt="rgb24" if picture == "png" else "yuv420p")
            if picture
            else None
        )
        stream = out.add_stream(codec, rate, layout="mono", bit_rate=128000)
        if video:
            out.mux([*video.encode(av.VideoFrame.from_ndarray(np.zeros((64, 64, 3), np.uint8))), *video.encode()])
        frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
        frame.sample_rate, frame.pts = rate, 0
        out.mux([*stream.encode(frame), *stream.encode()])
    return path


def assert_tune(parts, late_s=0.0, within_s=0.05):
    assert len(parts) == 1
    assert [note.pitch for note in parts[0].notes] == PITCHES
    assert np.abs([a.onset_s - b.onset_s - late_s for a, b in zip(parts[0].notes, TUNE, strict=True)]).max() < within_s
