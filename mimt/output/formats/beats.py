"""The format `beats`."""

from __future__ import annotations

from pathlib import Path

from mimt.output.base import Result, Writer


class BeatsWriter(Writer):
    """beats.txt, an Audacity label track, and beats.csv, rows of time and count. `--beats` reads both."""

    files = ("beats.txt", "beats.csv")

    def write(self, result: Result, folder: Path) -> None:
        rows = [(f"{beat.time_s:.4f}", beat.beat_in_bar) for beat in result.performance.beats if beat.time_s >= 0]
        if rows:
            (folder / "beats.txt").write_text("".join(f"{time}\t{time}\t{count}\n" for time, count in rows), "utf-8")
            (folder / "beats.csv").write_text("".join(f"{time},{count}\n" for time, count in rows), "utf-8")
