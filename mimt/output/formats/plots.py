"""The format `plots`."""

from __future__ import annotations

from pathlib import Path

from mimt.output.base import Result, Writer
from mimt.output.plots import View, write_plots


class PlotWriter(Writer):
    """Pictures of the spectrogram, the density of notes and the overtones."""

    files = ("*.png",)

    def write(self, result: Result, folder: Path) -> None:
        write_plots(result.performance, result.audio, result.stems, View(), folder)
