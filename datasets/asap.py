"""The beat lists of ASAP, and which of its pieces are kept out of training."""

from __future__ import annotations

import zlib
from pathlib import Path

from mimt.types.played import Beat
from mimt.types.theory import Meter


def held_out(folder: Path) -> bool:
    """About one piece in ten. Versions of a piece with and without repeats stay together."""
    return zlib.crc32(folder.name.split("_no_")[0].removesuffix("_repeat").encode()) % 10 == 0


def read_beats(path: Path) -> tuple[list[Beat], list[Meter]]:
    """The beats, and the meter at each."""
    rows = [(float(line.split()[0]), [*line.split()[2].split(","), ""]) for line in path.read_text().splitlines()]
    meter = Meter.parse(next(label[1] for _, label in rows if label[1]))
    place = -next(index for index, (_, label) in enumerate(rows) if label[0] == "db") % meter.beats
    beats, meters = [], []
    for time_s, label in rows:
        meter, place = Meter.parse(label[1]) if label[1] else meter, 1 if label[0] == "db" else place + 1
        beats.append(Beat(time_s, place))
        meters.append(meter)
    return beats, meters
