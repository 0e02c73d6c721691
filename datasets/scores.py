"""The corpus's MusicXML scores as flat tables, read quickly enough to take thousands of them."""

from __future__ import annotations

import xml.etree.ElementTree as ET
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

WRITTEN_NOTE = np.dtype(
    [
        ("onset_q", "f8"), ("length_q", "f8"), ("pitch", "i2"), ("fifth", "i1"), ("part", "i1"), ("staff", "i1"),
        ("voice", "i1"), ("grace", "?"), ("staccato", "?"), ("fermata", "?"), ("trill", "?"), ("rolled", "?"),
    ]
)  # fmt: skip
"""One row a note, with ties joined. Times are in quarter notes; `fifth` is the spelling, with C at 0 and G at 1."""
BAR = np.dtype([("start_q", "f8"), ("count", "i2"), ("unit", "i2"), ("sharps", "i1"), ("quarters_a_minute", "f4")])
"""One row a bar. A pickup starts where a full bar would, which is before 0. An unstated tempo is 0."""
STEPS = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
MARKS = {"staccato": "staccato", "staccatissimo": "staccato", "fermata": "fermata", "trill-mark": "trill",
         "arpeggiate": "rolled"}  # fmt: skip


@dataclass(frozen=True)
class ScoreTable:
    """A score in written order; repeats are not unfolded."""

    notes: np.ndarray
    bars: np.ndarray


def held_out(name: str) -> bool:
    """Whether a piece is in the validation split: about one in ten, by its name."""
    return zlib.crc32(name.encode()) % 10 == 0


def read_score(path: Path) -> ScoreTable:
    """Read a compressed MusicXML file."""
    with zipfile.ZipFile(path) as archive:
        name = next(name for name in archive.namelist() if name.endswith("xml") and not name.startswith("META-INF"))
        return table_of(ET.fromstring(archive.read(name)))


def table_of(root: ET.Element) -> ScoreTable:
    """The table of a `score-partwise` element."""
    readers = [_PartReader(number) for number in range(len(root.findall("part")))]
    bars: list[tuple[float, int, int, int, float]] = []
    now = filled = tempo = 0.0
    for measures in zip(*(part.findall("measure") for part in root.findall("part")), strict=False):
        length = max(reader.read(measure, now) for reader, measure in zip(readers, measures, strict=True))
        count, unit = readers[0].meter
        full, tempo = 4 * count / unit, max(reader.take_tempo() for reader in readers) or tempo
        short = 0 < length < full - 1e-4
        if short and bars and abs(filled + length - full) < 1e-4:  # The rest of a bar that a repeat sign cuts.
            filled = full
        elif length:
            lead = full - length if short and not bars else 0
            bars.append((now - lead, count, unit, readers[0].sharps, tempo))
            filled = lead + length
        now += length
    notes = np.array([tuple(row) for reader in readers for row in reader.rows], WRITTEN_NOTE)
    return ScoreTable(np.sort(notes, order="onset_q"), np.array(bars, BAR))


class _PartReader:
    def __init__(self, number: int) -> None:
        self.rows: list[list] = []
        self.meter, self.sharps = (4, 4), 0
        self._number, self._divisions, self._tempo = number, 1.0, 0.0
        self._tied: dict[int, list] = {}

    def take_tempo(self) -> float:
        tempo, self._tempo = self._tempo, 0.0
        return tempo

    def read(self, measure: ET.Element, start_q: float) -> float:
        """Take in a measure, and return its length in quarter notes."""
        now = onset = end = 0.0
        for item in measure:
            length = float(item.findtext("duration", "0")) / self._divisions
            if item.tag == "note":
                if item.find("chord") is None:
                    onset, now = now, now + length
                self._note(item, round(start_q + onset, 6), length)
            elif item.tag in ("backup", "forward"):
                now += length if item.tag == "forward" else -length
            elif item.tag == "attributes":
                self._attributes(item)
            elif item.tag == "direction" and (sound := item.find("sound[@tempo]")) is not None:
                self._tempo = self._tempo or float(sound.attrib["tempo"])
            end = max(end, now)
        return end

    def _attributes(self, item: ET.Element) -> None:
        self._divisions = float(item.findtext("divisions", str(self._divisions)))
        self.sharps = int(item.findtext("key/fifths", str(self.sharps)))
        if (count := item.findtext("time/beats")) and (unit := item.findtext("time/beat-type")):
            self.meter = sum(map(int, count.split("+"))), int(unit)

    def _note(self, item: ET.Element, onset_q: float, length_q: float) -> None:
        written = item.find("pitch")
        if written is None or item.find("cue") is not None or item.get("print-object") == "no":
            return
        step, alter = written.findtext("step", "C"), round(float(written.findtext("alter", "0")))
        pitch = 12 * int(written.findtext("octave", "4")) + 12 + STEPS[step] + alter
        marks = {MARKS.get(mark.tag) for notations in item.findall("notations") for mark in notations.iter()}
        ties = {tie.get("type") for tie in item.findall("tie")}
        row = self._tied.pop(pitch, None)
        if row and "stop" in ties and abs(row[0] + row[1] - onset_q) < 1e-3:
            row[1] += length_q
            row[9] |= "fermata" in marks
        else:
            place = self._number, int(item.findtext("staff", "1")), int(item.findtext("voice", "1"))
            flags = [mark in marks for mark in ("staccato", "fermata", "trill", "rolled")]
            row = [onset_q, length_q, pitch, "FCGDAEB".index(step) - 1 + 7 * alter, *place, not length_q, *flags]
            self.rows.append(row)
        if "start" in ties:
            self._tied[pitch] = row
