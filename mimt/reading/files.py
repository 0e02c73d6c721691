"""Any audio or video file that FFmpeg decodes."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import av
import numpy as np

from mimt.errors import InputError
from mimt.reading.framing import lacks_its_end
from mimt.reading.opening import open_input, too_long
from mimt.reading.stream import AudioStream
from mimt.types.played import LONGEST_S

log = logging.getLogger(__name__)
PLAYLIST = re.compile(rb"\W*(EXTM3U|ffconcat|playlist\]|v=0\s|(\?xml[^>]*>\s*<)?(MPD|playlist|asx)\b)", re.IGNORECASE)
LENIENT: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
"""Old taggers did not write UTF-8. PyAV 19 allows for that by itself."""
LENGTH_ERROR, GUESSED_LENGTH_ERROR = 0.01, 0.1
"""The share by which a whole file may be shorter than its header says; and where FFmpeg only guesses the length."""
CENTRE = (0.7, 0.7)
"""A channel that is neither left nor right goes to both at -3 dB."""


class _Nameless:
    """Hides a file's name, so that FFmpeg goes by the content and has no folder to look in."""

    def __init__(self, file: BinaryIO) -> None:
        self.read, self.tell, self._file = file.read, file.tell, file

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, OverflowError, ValueError):  # A damaged header can point anywhere.
            return -1


def _refuse(*_: object) -> NoReturn:
    raise InputError("it refers to other files, which mimt does not open; give the audio file itself")


class FileStream(AudioStream):
    """The sound in any audio or video file that FFmpeg decodes."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.title = self.path.stem.strip()

    def chunks(self) -> Iterator[tuple[np.ndarray, int]]:
        with open_input(self.path) as file:
            if PLAYLIST.match(file.read(512)):
                raise InputError("this is a playlist; give the audio files themselves")
            cut_off = lacks_its_end(file)
            file.seek(0)
            try:
                container = av.open(_Nameless(file), options={"protocol_whitelist": "none"}, io_open=_refuse, **LENIENT)
            except (av.FFmpegError, OSError) as error:
                cause = "it is cut off before its index" if cut_off else "it is not audio or video, or it is damaged"
                raise InputError(cause) from error
            with container:
                yield from self._decode(container, cut_off)

    def _decode(self, container: Any, cut_off: bool) -> Iterator[tuple[np.ndarray, int]]:
        stream = container.streams.best("audio")
        if stream is None or stream.codec_context is None:
            raise InputError("there is no audio in it")
        promised_s = float(stream.duration * stream.time_base) if stream.duration else (container.duration or 0) / 1e6
        if promised_s > LONGEST_S + 1 and not cut_off:
            raise too_long()
        decoded_s, damaged, layout = 0.0, False, None
        for frame in _frames(container, stream):
            if frame is None:
                damaged = True
                continue
            if layout != (layout := (frame.format.name, frame.layout.name, frame.sample_rate)):
                # PyAV cannot hand over eight or more planes, so ask for packed samples.
                convert, fold = av.AudioResampler("flt"), _fold([channel.name for channel in frame.layout.channels])
            frame.pts = None
            for floats in convert.resample(frame):
                decoded_s += floats.samples / floats.sample_rate
                yield floats.to_ndarray().reshape(-1, len(fold)) @ fold, floats.sample_rate
        if not decoded_s and (damaged or cut_off):
            raise InputError("it is damaged or cut off before any sound")
        # Without an index, the length of an MP3 or ADTS stream is only FFmpeg's guess.
        slack_s = 0.5 + promised_s * (GUESSED_LENGTH_ERROR if container.format.name in ("mp3", "aac") else LENGTH_ERROR)
        if cut_off or decoded_s < promised_s - slack_s:
            log.warning("%s is cut off; transcribing the %.1f s that are there", self.path.name, decoded_s)
        elif damaged:
            log.warning("%s is damaged or cut off; transcribing the %.1f s that can be read", self.path.name, decoded_s)


def _frames(container: Any, stream: Any) -> Iterator[Any]:
    """Decoded frames, with None where some were lost."""
    try:
        for packet in container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                yield None
    except av.FFmpegError:
        yield None


def _fold(channels: list[str]) -> np.ndarray:
    """The weights that bring any layout down to one channel or two."""
    if len(channels) <= 2:
        return np.eye(2, dtype=np.float32) if len(channels) == 2 else np.ones(1, np.float32)
    return np.array([{"L": (1, 0), "R": (0, 1)}.get(name[-1:], CENTRE) for name in channels], np.float32)
