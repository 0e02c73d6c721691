"""The story of one song: read, tune, separate, detect, clean, count, and find the key."""

from __future__ import annotations

import logging
import math
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mimt import registry
from mimt.analysis import timing
from mimt.analysis.evidence import Evidence
from mimt.detection.assignment import as_stated
from mimt.errors import InputError, OptionError
from mimt.options import STAGES, Options
from mimt.output.text import one_line
from mimt.reading.files import FileStream
from mimt.reading.kinds import kind_of
from mimt.reading.recording import record
from mimt.reading.stream import ArrayStream, AudioStream
from mimt.transcription import Transcription
from mimt.types.played import Performance, pitched_notes, tidied

log = logging.getLogger(__name__)
Source = str | os.PathLike[str] | AudioStream | np.ndarray | BinaryIO


class Pipeline:
    """One set of options and its stages, for any number of inputs."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._stages: dict[str, Any] = {}
        for kind in options.stages:  # A wrong name should fail before any listening.
            self._stage(kind)

    def _stage(self, kind: str) -> Any:
        if kind not in self._stages:
            self._stages[kind] = registry.create(kind, self.options.stage(kind), self.options.models)
        return self._stages[kind]

    def run(self, source: Path | AudioStream) -> Transcription:
        if isinstance(source, AudioStream):
            return self._listen(source)
        match kind_of(source):
            case "midi":
                from mimt.reading.midi import read_midi

                return Transcription(self._analyse(Evidence(self._as_stated(read_midi(source)))), self.options)
            case "json":
                from mimt.reading.json_file import read_json

                performance = self._analyse(Evidence(self._as_stated(read_json(source))), again=True)
                return Transcription(performance, self.options, earlier=source.parent)
        return self._listen(FileStream(source))

    def _listen(self, stream: AudioStream) -> Transcription:
        audio, options = record(stream), self.options
        heard = Performance(audio.duration_s, title=stream.title, stages={"separator": None, "detector": None})
        if audio.silent:
            return Transcription(self._analyse(Evidence(self._as_stated(heard))), options, audio)
        tuning_hz = options.tuning or float(self._stage("tuner").tuning_hz(audio))
        stems = self._stage("separator").separate(audio)
        parts = self._stage("detector").detect(audio, stems, tuning_hz=tuning_hz, instruments=options.instruments)
        parts = tidied((self._stage("cleaner").clean(part) for part in parts), audio.duration_s)
        stages = {kind: registry.name_of(self._stage(kind)) for kind in STAGES[:4]}
        heard = replace(heard, parts=parts, tuning_hz=tuning_hz if pitched_notes(parts) else None, stages=stages)
        return Transcription(self._analyse(Evidence(self._as_stated(heard), audio)), options, audio, stems)

    def _as_stated(self, performance: Performance) -> Performance:
        options = self.options
        parts = as_stated(performance.parts, options.instruments) if options.instruments else performance.parts
        for stem in sorted(
            {instrument.stem for instrument in options.instruments or ()} - {part.stem for part in parts}
        ):
            log.warning("no notes were found for %s", stem)
        # Pitch is relative to the tuning, so the same sound has another name at another A4.
        shift = (
            round(12 * math.log2(performance.tuning_hz / options.tuning))
            if options.tuning and performance.tuning_hz
            else 0
        )
        return replace(
            performance,
            duration_s=round(performance.duration_s, 4),
            parts=tidied(parts, math.inf, shift),
            tuning_hz=options.tuning or performance.tuning_hz,
            title=one_line(performance.title if options.title is None else options.title),
            **({"key": None, "key_changes": ()} if shift else {}),  # type: ignore[arg-type]
        )

    def _analyse(self, evidence: Evidence, *, again: bool = False) -> Performance:
        """With `again`, the beats and key that the performance already has are kept unless they are overruled."""
        performance, options = evidence.performance, self.options
        if not performance.parts:
            log.warning("no notes were found in %s", performance.title)
            return replace(
                performance, beats=(), tempo_bpm=options.tempo, meter=options.meter, key=options.key, key_changes=()
            )
        counters = self._stage("beat_tracker"), self._stage("meter_finder")
        if again:
            meter, beats, tempo = timing.corrected(evidence, *counters, options)
        else:
            (meter, beats), tempo = timing.found(evidence, *counters, options.tempo, options.meter), options.tempo
            used = {
                kind: registry.name_of(self._stage(kind)) for kind in ("beat_tracker", "meter_finder", "key_finder")
            }
            performance = replace(
                performance, stages={"separator": None, "detector": None, **performance.stages, **used}
            )
        performance = timing.with_beats(performance, meter, list(beats), tempo, options.downbeat)
        if options.key or not pitched_notes(performance.parts):
            return replace(performance, key=options.key, key_changes=())
        if again and performance.key:
            return performance
        opening, *changes = self._stage("key_finder").find(evidence, performance.beats)
        return replace(performance, key=opening.key, key_changes=tuple(changes))


def transcribe(source: Source, *, sample_rate: int | None = None, **options: Any) -> Transcription:
    """Transcribe a file of sound, MIDI or JSON, an open binary file, an AudioStream, or an array at `sample_rate`.

    The options are those of `mimt.options.Options`, and any stage by name or as an instance. Silence gives no parts.
    """
    pipeline = Pipeline(Options.parse(**options))
    if isinstance(source, np.ndarray | list):
        return pipeline.run(ArrayStream(source, sample_rate))
    if isinstance(source, AudioStream):
        return pipeline.run(source)
    if isinstance(source, str | os.PathLike):
        try:
            return pipeline.run(Path(source))
        except InputError as error:
            raise InputError(f"{source}: {error}") from error
    if not hasattr(source, "read"):
        raise OptionError(f"expected a path, a binary file, an AudioStream or an array, not {type(source).__name__}")
    with tempfile.TemporaryDirectory(prefix="mimt-") as scratch:
        with (Path(scratch) / "recording").open("wb") as copy:
            shutil.copyfileobj(source, copy)
        return pipeline.run(Path(copy.name))


def music_transcription(path: Source, out_dir: str | os.PathLike[str], **options: Any) -> Transcription:
    """`transcribe`, and then `save` into `out_dir`."""
    transcription = transcribe(path, **options)
    transcription.save(out_dir)
    return transcription
