"""What `mimt.transcribe` returns."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mimt import registry
from mimt.errors import OutputError, SetupError
from mimt.options import Options, parse_formats
from mimt.output import folder as results
from mimt.output import json_file
from mimt.runtime import memory
from mimt.runtime.progress import track
from mimt.types.played import Beat, Part, Performance
from mimt.types.sound import Recording, Stems
from mimt.types.theory import Key, Meter
from mimt.types.written import Score

log = logging.getLogger(__name__)
ORDER = ("midi", "ly", "musicxml", "html", "plots", "stems")


@dataclass(repr=False)
class Transcription:
    """`performance` is what was played, and `score` how it is written."""

    performance: Performance
    options: Options
    audio: Recording | None = None
    stems: Stems | None = None
    earlier: Path | None = None
    """The folder of the JSON that this was read from. It may hold the recording, and PDFs that are still right."""

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.performance.parts

    @property
    def beats(self) -> tuple[Beat, ...]:
        return self.performance.beats

    @property
    def tuning_hz(self) -> float | None:
        return self.performance.tuning_hz

    @property
    def tempo_bpm(self) -> float | None:
        return self.performance.tempo_bpm

    @property
    def meter(self) -> Meter | None:
        return self.performance.meter

    @property
    def key(self) -> Key | None:
        return self.performance.key

    @cached_property
    def score(self) -> Score | None:
        """None when there are no notes."""
        notator = registry.create("notator", self.options.stage("notator"), self.options.models)
        return notator.notate(self.performance, self.options) if self.parts else None

    @cached_property
    def musicxml(self) -> str | None:
        from mimt.output.musicxml.document import musicxml

        return musicxml(self.score) if self.score else None

    def to_dict(self) -> dict[str, Any]:
        """The content of transcription.json."""
        return json_file.as_dict(self.performance)

    def save(
        self,
        folder: str | os.PathLike[str],
        formats: str | Iterable[str] | None = None,
        *,
        facts: dict[str, Any] | None = None,
    ) -> list[Path]:
        """Write the files into this very folder, and return their paths. `facts` go into the folder's record."""
        folder, wanted = Path(folder), self.options.formats if formats is None else parse_formats(formats)
        try:
            with results.staging(folder) as stage:
                failure = self._write_all(wanted, stage)
                if failure or "json" in wanted:
                    (stage / "transcription.json").write_text(json_file.as_text(self.performance), encoding="utf-8")
                written = results.publish(stage, folder, wanted, (facts or {}) | {"formats": [] if failure else wanted})
        except OutputError as error:
            kept = results.rescue(json_file.as_text(self.performance))
            raise OutputError(f"{error}; the notes are kept in {kept}" if kept else str(error)) from error
        if failure:
            raise SetupError(f"{failure}; the notes are kept in {folder}") from failure
        return written

    def _write_all(self, wanted: Collection[str], folder: Path) -> SetupError | None:
        """The engraver's failure is returned, so that the other files can still be kept."""
        try:
            with self._engraving(folder) if "pdf" in wanted and self.score else nullcontext():
                for kind in track([kind for kind in ORDER if kind in wanted], "writing"):
                    self._write(kind, folder)
        except SetupError as error:
            return error
        return None

    def _engraving(self, folder: Path) -> AbstractContextManager[None]:
        engraver = registry.create("engraver", self.options.stage("engraver"), self.options.models)
        memory.release()
        return engraver.engraving(self.score, folder, self.earlier)

    def _write(self, kind: str, folder: Path) -> None:
        if kind == "midi" and self.parts:
            from mimt.output.midi import write_midi

            write_midi(self.performance, folder / "performance.mid")
        elif kind == "ly" and self.score:
            from mimt.output.lily.source import sources

            for name, source in sources(self.score).items():
                (folder / f"{name}.ly").write_text(source, encoding="utf-8")
        elif kind == "musicxml" and self.musicxml:
            (folder / "score.musicxml").write_text(self.musicxml, encoding="utf-8")
        elif kind == "html":
            from mimt.output.review.page import review_page

            recording = self.audio or (self.earlier and self.earlier / "review.html")
            with (folder / "review.html").open("w", encoding="utf-8") as page:
                page.writelines(review_page(self.performance, self.score, self.musicxml, recording))
        elif kind == "plots":
            from mimt.output.plots import View, write_plots

            write_plots(self.performance, self.audio, self.stems, View(), folder)
        elif kind == "stems" and self.audio and self.stems and self.stems.audio:
            from mimt.output.sound import write_wav

            (folder / "stems").mkdir()
            for stem, audio in self.stems.audio.items():
                write_wav(audio.at(self.audio.native_rate), folder / "stems" / f"{stem}.wav", 1 / self.audio.gain)
        elif kind == "stems":
            log.warning("nothing was separated, so there are no stems to write")

    def __repr__(self) -> str:
        parts = ", ".join(f"{part.instrument} ({len(part.notes)} notes)" for part in self.parts) or "no notes"
        return f"<Transcription {self.performance.title!r}: {parts}; {self.tempo_bpm} bpm, {self.meter}, {self.key}>"

    def _repr_html_(self) -> str | None:
        from mimt.output.review.systems import systems

        return (
            f'<div style="background:white;max-width:900px">{"".join(systems(self.score))}</div>'
            if self.score
            else None
        )
