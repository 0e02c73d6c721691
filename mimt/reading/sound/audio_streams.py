"""Choose among the audio streams of a video, such as its languages or a commentary."""

from __future__ import annotations

import logging
from typing import Any

from mimt.errors import InputError
from mimt.types.text import one_line

log = logging.getLogger(__name__)
LONGEST_LABEL = 40


def _labels(stream: Any) -> list[str]:
    """The stream's language and title, as far as it has them."""
    tags = {name.lower(): one_line(value)[:LONGEST_LABEL] for name, value in stream.metadata.items()}
    handler = tags.get("handler_name", "")  # MP4 keeps the title here, or else a name that the muxer gives.
    if handler.lower().endswith(("handler", "handle", "core media audio")):
        handler = ""
    title = tags.get("title") or tags.get("name") or handler
    return [label for label in (tags.get("language"), title) if label]


def _described(number: int, stream: Any) -> str:
    labels = [label for label in _labels(stream) if label != "und"]
    return f"{number} ({', '.join(labels)})" if labels else str(number)


def chosen(container: Any, wanted: int | str | None, name: str) -> Any:
    """The audio stream of a PyAV container that has this number from 1, language, or part of a title.

    By default it is the one that a player would take. If there are others, a warning says so of the file `name`.
    """
    streams = dict(enumerate(container.streams.audio, 1))
    if not streams:
        raise InputError("there is no audio in it")
    listed = ", ".join(_described(*pair) for pair in streams.items())
    if wanted is None:
        best = container.streams.best("audio")
        number = next((number for number, stream in streams.items() if best and stream.index == best.index), 1)
        if len(streams) > 1:
            log.warning("%s has the audio streams %s; using %d (--audio-stream chooses)", name, listed, number)
    elif not (number := _named(streams, str(wanted).strip().casefold())):
        raise InputError(f"it has no audio stream {wanted!r}, only {listed}")
    if streams[number].codec_context is None:
        raise InputError("there is no audio in it that can be decoded")
    return streams[number]


def _named(streams: dict[int, Any], text: str) -> int:
    if text.isdecimal():
        return int(text) if int(text) in streams else 0
    labels = [(number, label.casefold()) for number, stream in streams.items() for label in _labels(stream)]
    fitting = [number for number, label in labels if label == text] or [n for n, label in labels if text in label]
    return fitting[0] if fitting else 0
