"""Real PyAudio, recording from an ALSA device that plays a file."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from mimt.cli.microphone import level_meter
from tests import sounds

pytest.importorskip("pyaudio")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs ALSA")
PCM = (sounds.tune() * 32767).astype("<i2")


@pytest.fixture
def start(tmp_path):
    def run(*words, source=None):
        if not source:
            (source := tmp_path / "in.raw").write_bytes(np.pad(PCM, (0, sounds.RATE)).tobytes())
        (tmp_path / "alsa.conf").write_text(
            f'pcm.default {{ type file slave.pcm {{ type null }} file "/dev/null" infile "{source}" format raw }}\n'
        )
        command = [sys.executable, "-m", "mimt", "--formats", "json", *words]
        settings = os.environ | {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")}
        return subprocess.Popen(
            command, cwd=tmp_path, env=settings, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )

    return run


def pitches(folder):
    (path,) = folder.glob("take-*/transcription.json")
    return [note["pitch"] for part in json.loads(path.read_text())["parts"] for note in part["notes"]]


def test_a_take_is_saved_bit_for_bit_and_transcribed(start, tmp_path):
    process = start("--mic", "--seconds", "6.5", "--device", "default")
    assert process.communicate(timeout=120) and process.returncode == 0
    (take,) = tmp_path.glob("take-*.wav")
    assert np.array_equal(soundfile.read(take, dtype="int16")[0], PCM[: int(6.5 * sounds.RATE)])
    assert pitches(tmp_path) == sounds.PITCHES


def test_ctrl_c_ends_the_take_and_transcribes_it(start, tmp_path):
    os.mkfifo(pipe := tmp_path / "live")
    feed = os.open(pipe, os.O_RDWR | os.O_NONBLOCK)
    process, waiting, stopped = start("--mic", source=pipe), PCM.tobytes(), False
    for _ in range(12000):  # The pipe paces the device, which would otherwise record hours in a second.
        if process.poll() is not None:
            break
        with contextlib.suppress(BlockingIOError):
            waiting = waiting[os.write(feed, waiting[:4096].ljust(4096, b"\0")) :]
        if not stopped and any(take.stat().st_size > PCM.nbytes for take in tmp_path.glob("take-*.wav")):
            process.send_signal(signal.SIGINT)
            stopped = True
        time.sleep(0.01)
    os.close(feed)
    assert process.communicate(timeout=10) and process.returncode == 0
    assert pitches(tmp_path) == sounds.PITCHES


def test_devices_are_listed_and_a_wrong_one_is_named(start):
    assert "default" in start("--list-devices").communicate(timeout=60)[0]
    process = start("--mic", "--device", "nonesuch")
    assert "no input device 'nonesuch'" in process.communicate(timeout=60)[1]
    assert process.returncode == 1


def test_the_level_meter():
    assert level_meter(61.5, 0.0317).startswith("1:01.5 |" + "#" * 15 + " " * 15 + "|  -30 dB")
    assert "too loud" in level_meter(0, 1)
