"""An audio interface with several inputs, behind a stand-in for PyAudio that follows its source."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import mimt
from mimt.reading.microphone import CHUNK

RATE, LENGTH = 8000, 5 * CHUNK
GUITAR = np.arange(1, LENGTH + 1, dtype="i2")


class Interface:
    """As hardware does, it gives the first inputs when it is asked for fewer than it has."""

    def __init__(self, inputs, plugged, overflows=(), opens=None):
        self.sound, self.at, self.overflows = np.zeros((LENGTH, inputs), "i2"), 0, set(overflows)
        self.sound[:, plugged - 1], self.opens = GUITAR, opens or inputs
        self.info = {"index": 0, "name": "USB (hw:1,0)", "defaultSampleRate": RATE, "maxInputChannels": inputs}
        self.get_default_input_device_info = self.get_device_info_by_index = lambda *_: self.info
        self.get_device_count = self.terminate = self.get_format_from_width = lambda *_: 1

    def open(self, rate, channels, *_, **__):
        if channels > self.opens:
            raise OSError(-9998, "Invalid number of channels")
        self.channels = channels
        return self

    def close(self):
        self.channels = None

    def read(self, count, exception_on_overflow=True):
        if not self.channels:
            raise OSError(-9988, "Stream closed")
        self.at += count
        if self.at // CHUNK in self.overflows and exception_on_overflow:
            self.close()
            raise OSError(-9981, "Input overflowed")
        return self.sound[self.at - count : self.at, : self.channels].tobytes()


@pytest.fixture
def take(tmp_path, monkeypatch):
    def record(interface, **options):
        monkeypatch.setitem(sys.modules, "pyaudio", SimpleNamespace(PyAudio=lambda: interface))
        monkeypatch.setattr("mimt.reading.microphone.time", SimpleNamespace(monotonic=lambda: interface.at / RATE))
        mimt.MicrophoneStream(LENGTH / RATE, **options).save(tmp_path / "take.wav")
        return soundfile.read(tmp_path / "take.wav", dtype="int16", always_2d=True)[0]

    return record


@pytest.mark.parametrize(("inputs", "plugged", "opens"), [(1, 1, 1), (2, 2, 2), (4, 3, 4), (32, 18, 32), (8, 2, 2)])
def test_every_input_is_heard(take, inputs, plugged, opens):
    recorded = take(Interface(inputs, plugged, opens=opens))
    assert recorded.shape[1] == min(inputs, 2) and np.array_equal(recorded[:, (plugged - 1) % 2], GUITAR)


def test_one_input_is_chosen(take):
    (interface := Interface(4, 2)).sound[:, 3] = 99
    assert np.array_equal(take(interface, channel=2), GUITAR[:, None])
    with pytest.raises(mimt.SetupError, match="no input 5, only 4"):
        take(interface, channel=5)


def test_an_overflow_is_reported_and_the_rest_stays_in_time(take, caplog):
    recorded = take(Interface(1, 1, overflows=[2, 4]))
    assert np.array_equal(recorded[:, 0], GUITAR * np.repeat([1, 0, 1, 0, 1], CHUNK))
    assert caplog.messages == ["the input overflowed and sound was lost 2 times, first at 0.3 s; close other programs"]
