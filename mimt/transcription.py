"""What `mimt.transcribe` returns."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mimt.options import Options, parse_formats
from mimt.output import json_file
from mimt.types.played import Beat, Part, Performance
from mimt.types.sound import Recording, Stems
from mimt.types.theory import Key, Meter
from mimt.types.written import Score

if TYPE_CHECKING:
    from mimt.output.base import Writer


@dataclass(repr=False)
class Transcription:
    """One transcribed input. `performance` is what was played, and `score` how it is written."""

    performance: Performance
    options: Options
    audio: Recording | None = None
    """The sound. None for MIDI and JSON."""
    stems: Stems | None = None
    """What the separator found. None for MIDI and JSON."""
    earlier: Path | None = None
    """The folder of the JSON that this was read from. It may hold the recording, and PDFs that are still right."""
    source: str | None = field(default=None, init=False)
    """The SHA-256 of the input that gives this result again. None for one that you made or `replace`d yourself."""

    @property
    def parts(self) -> tuple[Part, ...]:
        """A part for each player, in the order of the score."""
        return self.performance.parts

    @property
    def beats(self) -> tuple[Beat, ...]:
        """The beats, with their times in seconds and their places in the bar."""
        return self.performance.beats

    @property
    def tuning_hz(self) -> float | None:
        """The frequency of A4. None for MIDI, and without pitched notes."""
        return self.performance.tuning_hz

    @property
    def tempo_bpm(self) -> float | None:
        """The prevailing tempo in beats a minute: dotted quarters in 6/8. None without notes."""
        return self.performance.tempo_bpm

    @property
    def meter(self) -> Meter | None:
        """The opening meter. None without notes."""
        return self.performance.meter

    @property
    def key(self) -> Key | None:
        """The opening key. None without pitched notes."""
        return self.performance.key

    @cached_property
    def score(self) -> Score | None:
        """How the performance is written, worked out on first use. None if there are no notes."""
        from mimt.pipeline import notate

        return notate(self.performance, self.options)

    @cached_property
    def musicxml(self) -> str | None:
        """The text of score.musicxml. None if there are no notes."""
        from mimt.output.musicxml.folding import folded

        return folded(self.unfolded_musicxml, self.score) if self.score and self.unfolded_musicxml else None

    @cached_property
    def unfolded_musicxml(self) -> str | None:
        """`musicxml` without repeat signs, and so with a measure for every bar that is played."""
        from mimt.output.musicxml.document import unfolded

        return unfolded(self.score) if self.score else None

    def to_dict(self) -> dict[str, Any]:
        """The content of transcription.json."""
        return json_file.as_dict(self.performance)

    def save(
        self,
        folder: str | os.PathLike[str],
        formats: str | Iterable[str | Writer] | None = None,
        *,
        facts: dict[str, Any] | None = None,
    ) -> list[Path]:
        """Write the files into this very folder, and return their paths.

        `formats` are names or writers, by default those of the options. `facts` go into the folder's record.
        """
        from mimt.pipeline import write

        return write(
            self, Path(folder), self.options.formats if formats is None else parse_formats(formats), facts or {}
        )

    def __repr__(self) -> str:
        parts = ", ".join(f"{part.label} ({len(part.notes)} notes)" for part in self.parts) or "no notes"
        return f"<Transcription {self.performance.title!r}: {parts}; {self.tempo_bpm} bpm, {self.meter}, {self.key}>"

    def _repr_html_(self) -> str | None:
        from mimt.output.review.systems import systems

        return (
            f'<div style="background:white;max-width:900px">{"".join(systems(self.score))}</div>'
            if self.score
            else None
        )
