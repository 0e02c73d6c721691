"""Notes from the mix and the stems together, each given to one part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mimt.detection.assignment import destinations
from mimt.detection.base import Detector
from mimt.detection.neural import checks, decoding, drums, ensemble
from mimt.detection.neural.decoding import Span
from mimt.detection.neural.ensemble import PITCHED
from mimt.detection.neural.features import LOWEST_PITCH
from mimt.detection.neural.rolls import LEAD, Rolls, listen
from mimt.dsp import gabor, spectra
from mimt.types.instruments import PITCH_RANGES, Instrument
from mimt.types.played import Note, Part, velocity_of
from mimt.types.sound import Audio, Stems

KEY_TRAVEL_S = 0.016
"""A piano's note is timed by its key, as in MIDI, and the hammer arrives a little later."""
LEAST_GUITAR_SHARE = 0.1
"""Of the notes of `other`: fewer than this, in the guitar stem or outside it, are only its leaks."""


@dataclass(frozen=True)
class Thresholds:
    """Activations from 0 to 1, chosen on the development clips."""

    sure: float = 0.35
    """For the notes that decide who plays."""
    onset: float = 0.3
    """For a note of a part that plays chords."""
    faint: float = 0.11
    """For one string of a strum."""
    struck: float = 0.45
    """A piano's attacks are plain, so a faint one is no note."""
    again: float = 0.1
    """What a key that is still sounding needs besides."""
    held: float = 0.45
    """The frame activation under which a note has ended."""
    voice: float = 0.42
    voice_in_a_band: float = 0.3
    bass: float = 0.35
    """These three are for the onsets of single lines."""
    change: float = 0.1
    """What a line needs less where its pitch changes."""
    line_held: float = 0.5
    """`held`, for a line."""


class NeuralDetector(Detector):
    """Finds notes with our note and drum networks."""

    name = "neural"

    def __init__(self, models: Path | None = None, thresholds: Thresholds | None = None) -> None:
        self._models, self._least = models, thresholds or Thresholds()

    def detect(
        self, audio: Audio, stems: Stems, *, tuning_hz: float = 440.0, instruments: Sequence[Instrument] | None = None
    ) -> list[Part]:
        rolls = listen(audio, stems, tuning_hz, self._models)
        parts = self.parts(rolls, instruments or ())
        return _with_guitar(parts, stems, tuning_hz) if "guitar" in stems.audio else parts

    def parts(self, rolls: Rolls, stated: Sequence[Instrument] = ()) -> list[Part]:
        """The parts in the networks' rolls. Stems that are `stated` have one even if they seem not to play."""
        least = self._least
        sure = list(decoding.chords(rolls.onset[-1], rolls.frame[-1], least.sure, least.held, 0))
        playing = ensemble.playing(sure, ensemble.stem_shares(rolls, sure))
        going = destinations(playing, stated)
        voices: dict[str, list[int]] = {i.stem: [PITCHED.index(i.stem)] for i in stated if i.stem in PITCHED}
        for stem in playing:
            voices.setdefault(going.get(stem, stem), []).append(PITCHED.index(stem))
        spans = self._spans(rolls, voices)
        parts = [_part(rolls, stem, own, alone=len(spans) == 1) for stem, own in spans.items() if own]
        hits = drums.hits(rolls.drums)
        if drums.has_drummer(hits, len(rolls.level_db) * spectra.FRAME_S) or any(i.stem == "drums" for i in stated):
            parts.append(Part.of("drums", hits))
        return parts

    def _spans(self, rolls: Rolls, voices: dict[str, list[int]]) -> dict[str, list[Span]]:
        """`voices` gives the outputs of the network that speak for each part."""
        least, spans = self._least, {}
        taken = np.zeros(rolls.level_db.shape, bool)
        sung = least.voice if len(voices) == 1 else least.voice_in_a_band
        for stem, threshold, reach in ("vocals", sung, 3), ("bass", least.bass, 2):
            if stem in voices:
                rows = [*voices[stem], -1] if len(voices) == 1 else voices[stem]
                onset, frame = rolls.onset[rows].max(axis=0), rolls.frame[rows].max(axis=0)
                spans[stem] = [
                    s
                    for s in decoding.line(onset, frame, threshold, least.line_held, least.change, reach)
                    if not taken[s.frame, s.key]
                ]
                for span in spans[stem]:
                    taken[max(span.frame - 2, 0) : span.frame + 3, span.key] = True
        chordal = [stem for stem in voices if stem not in spans]
        if not chordal:
            return spans
        found = [
            s
            for s in decoding.chords(rolls.onset[-1], rolls.frame[-1], least.faint, least.held, least.again)
            if not taken[s.frame, s.key]
        ]
        found = list(checks.without_ghosts(found, rolls))
        clear = [span for span in found if span.activation >= least.onset]
        if chordal == ["other"]:
            found = checks.by_texture(
                found, least.onset, strummed=len(voices) == 1 and ensemble.instrument(rolls, clear) == "Guitar"
            )
        else:
            found = clear
        if list(voices) == ["other"]:
            found = list(checks.with_octaves(found, rolls))
        spans |= {stem: [] for stem in chordal}
        for span, shares in zip(found, ensemble.stem_shares(rolls, found), strict=True):
            by_stem = {stem: shares[rows].max() for stem, rows in voices.items()}
            stem = max(by_stem, key=by_stem.__getitem__)
            if stem in chordal and (stem != "piano" or span.activation >= least.struck):
                spans[stem].append(span)
        return spans


def _part(rolls: Rolls, stem: str, spans: Sequence[Span], *, alone: bool) -> Part:
    levels_db = np.array([rolls.level_db[span.frame, span.key] for span in spans], float)
    # The mix says how loud a part was made, not how hard it was played, so every part is centred on mezzo-forte.
    levels_db -= np.median(levels_db) + 1
    lead = LEAD + KEY_TRAVEL_S / spectra.FRAME_S * (stem == "piano")
    low, high = PITCH_RANGES["piano" if alone else stem]
    notes = [
        Note(
            (span.start - lead) * spectra.FRAME_S,
            (span.stop - lead) * spectra.FRAME_S,
            span.key + LOWEST_PITCH,
            velocity_of(level_db),
            span.activation,
        )
        for span, level_db in zip(spans, levels_db.tolist(), strict=True)
        if low <= span.key + LOWEST_PITCH <= high
    ]
    return Part.of(stem, notes, ensemble.instrument(rolls, spans) if stem == "other" else None)


def _with_guitar(parts: list[Part], stems: Stems, tuning_hz: float) -> list[Part]:
    """Behind a separator with a stem for guitar, the notes of `other` whose partials lie in that stem are its."""
    other = next((part for part in parts if part.stem == "other"), None)
    if not other:
        return parts
    sides: tuple[list[Note], list[Note]] = [], []
    for note in other.notes:
        frame, hz = int(note.onset_s / spectra.FRAME_S) + 1, gabor.hz_of(note.pitch, tuning_hz) * np.arange(1, 4)
        bands = np.abs(spectra.BAND_HZ - hz[:, None]).argmin(axis=1)
        shares = {stem: share[:, bands].sum() for stem, share in stems.band_shares(frame, frame + 2).items()}
        sides[int(shares["guitar"] > shares.get("other", 0))].append(note)
    rest, guitar = sides
    if min(len(rest), len(guitar)) < LEAST_GUITAR_SHARE * len(other.notes):
        rest, guitar = (list(other.notes), []) if len(rest) > len(guitar) else ([], list(other.notes))
    name = None if guitar and other.instrument == "Guitar" else other.instrument
    return [*(part for part in parts if part is not other), Part.of("other", rest, name), Part.of("guitar", guitar)]
