"""For detectors that hear one stem at a time: which stems to listen to, and which of them keeps a shared note."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from mimt.detection.assignment import destinations
from mimt.detection.lines import OWN_PART_S, is_one_line
from mimt.dsp.chunking import chunks
from mimt.types.instruments import Instrument
from mimt.types.played import Note, Part
from mimt.types.sound import Audio, Mixed, Stems

log = logging.getLogger(__name__)
LEAST_SHARE = 0.08
"""Of the energy. A weaker stem holds leakage, which belongs to the strongest."""
SAME_NOTE_S = 0.09


def parts(
    audio: Audio, stems: Stems, instruments: Sequence[Instrument] | None, hear: Callable[[Audio, str], Iterable[Note]]
) -> list[Part]:
    """The parts in the stems that play, each note in one of them.

    `hear` is the detector: it takes a sound and its stem's name, and gives the notes.
    """
    sources = _pitched_sources(audio, stems, instruments)
    found = _each_once({stem: list(hear(source, stem)) for stem, source in sources.items()})
    return found if instruments else _joined(found)


def _pitched_sources(audio: Audio, stems: Stems, instruments: Sequence[Instrument] | None) -> dict[str, Audio]:
    if any(instrument.stem == "drums" for instrument in instruments or ()):
        log.warning("only the neural detector hears drums")
    energy = dict.fromkeys(stems.audio, 0.0)
    for chunk in chunks(audio.length, 20 * audio.rate)[:: 1 + int(audio.duration_s / 120)]:
        for stem, source in stems.audio.items():
            start, stop = (sample * source.rate // audio.rate for sample in (chunk.start, chunk.stop))
            energy[stem] += float(np.square(source.read(start, stop)).sum()) / source.rate
    playing = [stem for stem in energy if energy[stem] >= LEAST_SHARE * sum(energy.values())]
    if not energy:
        return {destinations(["other"], instruments or ()).get("other", "other"): audio}
    if playing == ["drums"]:
        return {}
    strongest = max((stem for stem in playing if stem != "drums"), key=energy.__getitem__)
    going, groups = destinations(playing, instruments or ()), defaultdict(list)
    for stem, source in stems.audio.items():
        if stem != "drums" or stem not in playing:
            home = stem if stem in playing else strongest
            groups[going.get(home, home)].append(source)
    if len(groups) == 1 and "drums" not in playing:
        return dict.fromkeys(groups, audio)
    return {stem: Mixed(*sources) for stem, sources in groups.items()}


def _each_once(found: Mapping[str, Sequence[Note]]) -> list[Part]:
    """A note detected in two stems stays where it is louder."""
    kept: dict[str, list[Note]] = defaultdict(list)
    taken: dict[tuple[int, int], list[tuple[str, Note]]] = defaultdict(list)
    detected = [(stem, note) for stem in found for note in found[stem]]
    for stem, note in sorted(detected, key=lambda pair: -pair[1].velocity):
        second = int(note.onset_s)
        near = [pair for step in range(-2, 2) for pair in taken[note.pitch, second + step] if pair[0] != stem]
        if not any(
            other.onset_s - SAME_NOTE_S < note.onset_s < max(other.offset_s - SAME_NOTE_S, other.onset_s + SAME_NOTE_S)
            for _, other in near
        ):
            kept[stem].append(note)
            taken[note.pitch, second].append((stem, note))
    return [Part.of(stem, notes) for stem, notes in kept.items()]


def _joined(found: list[Part]) -> list[Part]:
    """Parts that make one line between them, in one register, go to the one with the most notes."""
    if len(found) < 2:
        return found
    first, *others = sorted(found, key=lambda part: -len(part.notes))
    notes = [note for part in found for note in part.notes]
    answers = any(len({int(note.onset_s) for note in part.notes}) >= OWN_PART_S for part in others)
    apart = np.ptp([np.median([note.pitch for note in part.notes]) for part in found]) > 12
    if answers or apart or not is_one_line((note.onset_s, note.offset_s) for note in notes):
        return found
    return [Part.of(first.stem, notes)]
