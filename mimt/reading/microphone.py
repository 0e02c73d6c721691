"""The microphone, through PyAudio."""

from __future__ import annotations

import os
import sys
import wave
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mimt.errors import OutputError, SetupError
from mimt.reading.stream import AudioStream, as_floats
from mimt.types.played import LONGEST_S

CHUNK = 2048


@dataclass(frozen=True)
class Device:
    """An input device, with its default sample rate in Hz."""

    index: int
    name: str
    rate: int
    default: bool


@contextmanager
def _port_audio() -> Iterator[Any]:
    try:
        import pyaudio
    except ImportError as error:
        raise SetupError(
            "the microphone needs PyAudio: pip install '.[mic]' (on Linux, after portaudio19-dev)"
        ) from error
    # ALSA and JACK report every device that they try on the process's stderr.
    sys.stderr.flush()
    saved = os.dup(2)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
        try:
            system = pyaudio.PyAudio()
        finally:
            os.dup2(saved, 2)
            os.close(saved)
    try:
        yield system
    finally:
        system.terminate()


def devices() -> list[Device]:
    """The devices that can record. It is a `SetupError` if PyAudio is missing."""
    with _port_audio() as system:
        default = None
        with suppress(OSError):
            default = system.get_default_input_device_info()["index"]
        found = [system.get_device_info_by_index(index) for index in range(system.get_device_count())]
    return [
        Device(info["index"], info["name"], int(info["defaultSampleRate"]), info["index"] == default)
        for info in found
        if info["maxInputChannels"]
    ]


def _choose(wanted: int | str | None) -> Device:
    available = devices()
    if not available:
        raise SetupError("no microphone was found")
    if wanted is None:
        return max(available, key=lambda device: device.default)
    text = str(wanted).lower()
    for device in available:
        if text == str(device.index) if text.isdecimal() else text in device.name.lower():
            return device
    raise SetupError(f"there is no input device {wanted!r}; `mimt --list-devices` shows them")


class MicrophoneStream(AudioStream):
    """The sound of a microphone, for `seconds` or until Ctrl-C.

    `device` is a number or part of a name. `on_level` gets the seconds so far and the latest peak, from 0 to 1.
    """

    title = "take"

    def __init__(
        self,
        seconds: float | None = None,
        *,
        device: int | str | None = None,
        on_level: Callable[[float, float], None] | None = None,
    ) -> None:
        self._seconds, self._on_level = min(seconds or LONGEST_S, LONGEST_S), on_level
        self.device = _choose(device)

    def _pcm(self) -> Iterator[bytes]:
        rate, done = self.device.rate, 0
        wanted = round(self._seconds * rate)
        with _port_audio() as system, suppress(KeyboardInterrupt):
            try:
                stream = system.open(
                    rate,
                    1,
                    system.get_format_from_width(2),
                    input=True,
                    input_device_index=self.device.index,
                    frames_per_buffer=CHUNK,
                )
                while done < wanted:
                    pcm = stream.read(min(CHUNK, wanted - done), exception_on_overflow=False)
                    done += len(pcm) // 2
                    yield pcm
                    if self._on_level:
                        self._on_level(done / rate, float(np.abs(as_floats(np.frombuffer(pcm, "i2"))).max()))
            except OSError as error:
                raise SetupError(f"cannot record from {self.device.name}: {error}") from error

    def chunks(self) -> Iterator[tuple[np.ndarray, int]]:
        for pcm in self._pcm():
            yield as_floats(np.frombuffer(pcm, "i2")), self.device.rate

    def save(self, path: Path) -> None:
        """Record into a new WAV file, which is valid after every chunk whatever then goes wrong."""
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file, wave.open(file, "wb") as take, suppress(KeyboardInterrupt):
                take.setparams((1, 2, self.device.rate, 0, "NONE", ""))
                for pcm in self._pcm():
                    take.writeframes(pcm)
        except OSError as error:
            raise OutputError(f"cannot write the take to {path}: {error.strerror}") from error
