"""Any audio or video file that FFmpeg decodes."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import av
import numpy as np

from mimt.errors import InputError
from mimt.reading.opening import open_input, too_long
from mimt.reading.sound import audio_streams, ogg
from mimt.reading.sound.framing import lacks_its_end
from mimt.reading.sound.timestamps import Block, Timeline
from mimt.reading.stream import AudioStream
from mimt.types.played import LONGEST_S

log = logging.getLogger(__name__)
PLAYLIST = re.compile(rb"\W*(EXTM3U|ffconcat|playlist\]|v=0\s|(\?xml[^>]*>\s*<)?(MPD|playlist|asx)\b)", re.IGNORECASE)
LENIENT: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
"""Old taggers did not write UTF-8. PyAV 19 allows for that by itself."""
COUNTED = ("flac", "wv", "ape", "tta")
"""The formats whose header has the number of samples, and no size in bytes. Other lengths may be guesses."""
SLACK_S = 0.5
FROM_ZERO = ("matroska", "mov")
"""The formats whose times count from 0. In the others, such as MPEG-TS, the clock may start anywhere."""
LATEST_START_S = 60
"""A file in which everything starts later than this was cut from a live stream."""
NOT_SOUND = re.compile(rb"\0*(TAG|ID3|APETAGEX|LYRICSBEGIN|\Z)")
"""Tags and padding among the frames of an MP3 or AAC file, which a decoder takes for damage."""
CENTRE = (0.7, 0.7)
"""A channel that is neither left nor right goes to both at -3 dB."""


class _Nameless:
    """Some bytes of a file, without its name, so that FFmpeg goes by the content and has no folder to look in."""

    def __init__(self, file: BinaryIO, span: range) -> None:
        self._file, self._span = file, span
        file.seek(span.start)

    def read(self, size: int) -> bytes:
        return self._file.read(max(min(size, len(self._span) - self.tell()), 0))

    def tell(self) -> int:
        return self._file.tell() - self._span.start

    def seek(self, offset: int, whence: int = 0) -> int:
        place = offset + (0, self.tell(), len(self._span))[whence]
        with suppress(OSError, OverflowError, ValueError):  # A damaged header can point anywhere.
            if place >= 0:
                return self._file.seek(self._span.start + place) - self._span.start
        return -1


def _refuse(*_: object) -> NoReturn:
    raise InputError("it refers to other files, which mimt does not open; give the audio file itself")


def _open(file: BinaryIO, span: range) -> Any:
    return av.open(_Nameless(file, span), options={"protocol_whitelist": "none"}, io_open=_refuse, **LENIENT)


class FileStream(AudioStream):
    """The sound in any audio or video file that FFmpeg decodes, at the times that a player shows.

    `audio_stream` chooses among several: by its number from 1, its language, or a part of its title.
    """

    def __init__(self, path: str | os.PathLike[str], audio_stream: int | str | None = None) -> None:
        self.path, self._wanted = Path(path), audio_stream
        self.title = self.path.stem.strip()

    def chunks(self) -> Iterator[tuple[np.ndarray, int]]:
        with open_input(self.path) as file:
            if PLAYLIST.match(file.read(512)):
                raise InputError("this is a playlist; give the audio files themselves")
            decoding, links = _Decoding(file, self._wanted, self.path.name), ogg.links(file)
            for link in links:
                try:
                    yield from decoding.chunks(link)
                except (av.FFmpegError, OSError) as error:
                    decoding.damaged = True
                    if len(links) == 1:
                        if decoding.cut_off:
                            raise InputError("it is cut off before its index") from error
                        raise InputError("it is not audio or video, or it is damaged") from error
        decoding.report()


class _Decoding:
    """One pass over a file, and what it finds wrong."""

    def __init__(self, file: BinaryIO, wanted: int | str | None, name: str) -> None:
        self._file = file
        self._wanted = wanted
        self._name = name
        self._timeline = Timeline()
        self.cut_off = lacks_its_end(file)
        self.damaged = False

    def chunks(self, span: range) -> Iterator[tuple[np.ndarray, int]]:
        with _open(self._file, span) as container:
            stream = audio_streams.chosen(container, self._wanted, self._name)
            stated_s = float(stream.duration * stream.time_base) if stream.duration else (container.duration or 0) / 1e6
            if stated_s > LONGEST_S + 1 and self._is_too_long(span, stream.index):
                raise too_long()
            yield from self._timeline.laid(self._blocks(container, stream), _origin_s(container))
            self.cut_off |= container.format.name in COUNTED and self._timeline.now_s < stated_s - SLACK_S

    def _is_too_long(self, span: range, index: int) -> bool:
        """Whether a stream is over the limit of length. Its packets are added up, which is quicker than decoding."""
        place, length_s = self._file.tell(), 0.0
        with suppress(av.FFmpegError), _open(self._file, span) as container:
            stream = container.streams[index]
            tick_s = float(stream.time_base)
            for packet in container.demux(stream):
                length_s += (packet.duration or 0) * tick_s
                if length_s > LONGEST_S + 1:
                    return True
        self._file.seek(place)
        return False

    def _blocks(self, container: Any, stream: Any) -> Iterator[Block]:
        layout, tick_s = None, float(stream.time_base)
        for frame in _frames(container, stream):
            if frame is None:
                self.damaged = True
                continue
            frame_layout = frame.format.name, frame.layout.name, frame.sample_rate
            if frame_layout != layout:
                layout = frame_layout
                convert = av.AudioResampler("flt")  # Packed samples: PyAV cannot hand over eight or more planes.
                fold = _fold([channel.name for channel in frame.layout.channels])
            start_s = None if frame.pts is None else frame.pts * tick_s
            frame.pts = None
            for floats in convert.resample(frame):
                yield Block(floats.to_ndarray().reshape(-1, len(fold)) @ fold, floats.sample_rate, start_s)
                start_s = None

    def report(self) -> None:
        length_s, gaps = self._timeline.now_s, self._timeline.gaps
        if not length_s and (self.damaged or self.cut_off):
            raise InputError("it is damaged or cut off before any sound")
        if self.cut_off:
            log.warning("%s is cut off; transcribing the %.1f s that are there", self._name, length_s)
        elif self.damaged:
            log.warning("%s is damaged or cut off; transcribing the %.1f s that can be read", self._name, length_s)
        elif gaps:
            lost_s = sum(gap_s for _, gap_s in gaps)
            log.warning(
                "%s lacks %.1f s of sound, first at %.1f s; they count as silence", self._name, lost_s, gaps[0][0]
            )


def _origin_s(container: Any) -> float | None:
    """What the container's clock reads when playing starts."""
    start_s = None if container.start_time is None else container.start_time / 1e6
    return 0.0 if container.format.name.startswith(FROM_ZERO) and (start_s or 0) < LATEST_START_S else start_s


def _frames(container: Any, stream: Any) -> Iterator[Any]:
    """Decoded frames, with None where some were lost."""
    try:
        for packet in container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                if not NOT_SOUND.match(bytes(packet)):
                    yield None
    except av.FFmpegError:
        yield None


def _fold(channels: list[str]) -> np.ndarray:
    """The weights that bring any layout down to one channel or two."""
    if len(channels) <= 2:
        return np.eye(2, dtype=np.float32) if len(channels) == 2 else np.ones(1, np.float32)
    return np.array([{"L": (1, 0), "R": (0, 1)}.get(name[-1:], CENTRE) for name in channels], np.float32)
