"""Sheet music from a recording.

    import mimt
    mimt.transcribe("song.wav").save("scores/song")

Names are imported on first use, so that `mimt --help` answers at once.
"""

from __future__ import annotations

import logging
import os
from importlib import import_module
from typing import TYPE_CHECKING

from mimt.errors import InputError, MimtError, OptionError, OutputError, SetupError

if TYPE_CHECKING:
    from mimt.pipeline import music_transcription, transcribe
    from mimt.reading.files import FileStream
    from mimt.reading.microphone import MicrophoneStream
    from mimt.reading.stream import ArrayStream
    from mimt.transcription import Transcription

__version__ = "0.1.0"
__all__ = [
    "ArrayStream",
    "FileStream",
    "InputError",
    "MicrophoneStream",
    "MimtError",
    "OptionError",
    "OutputError",
    "SetupError",
    "Transcription",
    "music_transcription",
    "transcribe",
]
_HOMES = {
    "ArrayStream": "reading.stream",
    "FileStream": "reading.files",
    "MicrophoneStream": "reading.microphone",
    "Transcription": "transcription",
    "music_transcription": "pipeline",
    "transcribe": "pipeline",
}

# mimt works offline. ONNX Runtime's own builds report to Microsoft unless this is set before they load.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'mimt' has no attribute {name!r}")
    return getattr(import_module(f"mimt.{_HOMES[name]}"), name)
