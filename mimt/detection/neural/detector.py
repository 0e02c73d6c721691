"""Notes from the mix and the stems together, each given to one part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mimt.detection.assignment import destinations
from mimt.detection.base import Detector
from mimt.detection.neural import checks, decoding, drums, ensemble, naming, parts, singing, specialists, timbre
from mimt.detection.neural.decoding import Span
from mimt.detection.neural.ensemble import PITCHED
from mimt.detection.neural.rolls import CERTAIN, LEAD, Rolls, listen
from mimt.detection.voice_separation import count_lines, is_ensemble
from mimt.dsp import gabor, spectra
from mimt.types.instruments import Instrument
from mimt.types.played import Note, Part
from mimt.types.sound import Audio, Stems

LEAST_GUITAR_SHARE = 0.1
"""Of the notes of `other`: fewer than this, in the guitar stem or outside it, are only its leaks."""


@dataclass(frozen=True)
class Thresholds:
    """Activations from 0 to 1, chosen on the development clips."""

    sure: float = 0.35
    """For the notes that decide who plays."""
    onset: float = 0.33
    """For a note of a part that plays chords."""
    faint: float = 0.11
    """For one string of a strum."""
    struck: float = 0.5
    """A lone piano's attacks are plain, so a faint one is no note."""
    again: float = 0.15
    """What a key that is still sounding needs besides."""
    held: float = 0.45
    """The frame activation under which a note has ended."""
    voice: float = 0.38
    voice_in_a_band: float = 0.4
    bass: float = 0.35
    """These three are for the onsets of single lines."""
    change: float = 0.1
    """What a line needs less where its pitch changes."""
    line_held: float = 0.5
    """`held`, for a line."""
    harmony: float = 0.2
    """For the onset of one singer among several."""
    hidden: float = 0.3
    """`onset`, where other stems play too."""
    doubled: float = 0.65
    """For a note that a second part of a band plays as well."""
    ringing: float = 0.68
    """`held`, for a lone piano, whose strings fade and do not stop."""
    syllable: float = 0.33
    """`voice` and `voice_in_a_band`, where the singer network has a say."""
    legato: float = 0.42
    repeated: float = 0.6
    """For a bowed or blown note outside a band, and for one that repeats a sounding pitch."""


class NeuralDetector(Detector):
    """Finds notes with our note and drum networks."""

    name = "neural"

    def __init__(self, models: Path | None = None, thresholds: Thresholds | None = None) -> None:
        self._models, self._least = models, thresholds or Thresholds()

    def detect(
        self, audio: Audio, stems: Stems, *, tuning_hz: float = 440.0, instruments: Sequence[Instrument] | None = None
    ) -> list[Part]:
        rolls = listen(audio, stems, tuning_hz, self._models)
        voices, hits = self._voices(rolls, stated := instruments or ()), drums.hits(rolls.drums)
        # A specialist knows its own player, and not whoever is stated to be one.
        heard = [stem for stem, rows in voices.items() if set(rows) == {PITCHED.index(stem)}]
        alone = len(voices) == 1 and not _has_drummer(rolls, hits)
        if "vocals" in heard and specialists.goes_with("singer", self._models):
            # Of a lone voice, a separator can only take something away.
            rolls = specialists.with_singer(rolls, audio, Stems({}) if alone else stems, tuning_hz, self._models)
        if "piano" in heard and alone and specialists.goes_with("piano", self._models):
            rolls = specialists.with_piano(rolls, audio, tuning_hz, self._models)
        found = self._parts(rolls, voices, hits, stated)
        return _with_guitar(found, stems, tuning_hz) if "guitar" in stems.audio else found

    def parts(self, rolls: Rolls, stated: Sequence[Instrument] = ()) -> list[Part]:
        """The parts in the networks' rolls. Stems that are `stated` have one even if they seem not to play."""
        return self._parts(rolls, self._voices(rolls, stated), drums.hits(rolls.drums), stated)

    def _voices(self, rolls: Rolls, stated: Sequence[Instrument]) -> dict[str, list[int]]:
        """For each stem that has a part, the outputs of the network that speak for it."""
        least = self._least
        sure = list(decoding.chords(rolls.onset[-1], rolls.frame[-1], least.sure, least.held, 0))
        playing = ensemble.playing(sure, ensemble.stem_shares(rolls, sure))
        going = destinations(playing, stated)
        voices: dict[str, list[int]] = {i.stem: [PITCHED.index(i.stem)] for i in stated if i.stem in PITCHED}
        for stem in playing:
            voices.setdefault(going.get(stem, stem), []).append(PITCHED.index(stem))
        return voices

    def _parts(
        self, rolls: Rolls, voices: dict[str, list[int]], hits: list[Note], stated: Sequence[Instrument]
    ) -> list[Part]:
        players = {stem: [i for i in stated if i.stem == stem] for stem in voices}
        spans = self._spans(rolls, voices, is_ensemble(players.get("vocals", ())))
        everything = [span for own in spans.values() for span in own]
        rolls = timbre.refined(rolls, spans.get("other", ()), everything, self._models)
        drummer = _has_drummer(rolls, hits)
        company = {"alone": len(spans) == 1, "in_a_band": drummer or "bass" in spans}
        found = [
            part
            for stem, own in spans.items()
            for part in parts.of_stem(rolls, stem, own, players[stem], self._models, **company)
        ]
        return found + [Part.of("drums", hits)] * (drummer or any(i.stem == "drums" for i in stated))

    def _singers(self, rolls: Rolls, onset: np.ndarray, frame: np.ndarray, choir: bool) -> list[Span]:
        """The notes of several singers in harmony. None if there is only one, and no `choir` is stated."""
        found = list(decoding.chords(onset, frame, self._least.harmony, self._least.held, self._least.again))
        return found if choir or (found and count_lines(parts.notes_of(rolls, found)) > 1) else []

    def _singer(self, rolls: Rolls, onset: np.ndarray, frame: np.ndarray, alone: bool) -> list[Span]:
        least = self._least
        if rolls.singer is None:
            threshold = least.voice if alone else least.voice_in_a_band
            return list(decoding.line(onset, frame, threshold, least.line_held, least.change, 3))
        return list(singing.line(onset, frame, rolls.singer, least.syllable, least.line_held, alone=alone))

    def _spans(self, rolls: Rolls, voices: dict[str, list[int]], choir: bool) -> dict[str, list[Span]]:
        least, spans, alone = self._least, dict[str, list[Span]](), len(voices) == 1
        taken = np.zeros(rolls.level_db.shape, bool)
        for stem in "vocals", "bass":
            if stem in voices:
                rows = [*voices[stem], -1] if alone else voices[stem]
                onset, frame = rolls.onset[rows].max(axis=0), rolls.frame[rows].max(axis=0)
                if stem == "vocals":
                    own = self._singers(rolls, onset, frame, choir) or self._singer(rolls, onset, frame, alone)
                else:
                    own = list(decoding.line(onset, frame, least.bass, least.line_held, least.change, 2))
                spans[stem] = [span for span in own if not taken[span.frame, span.key]]
                for span in spans[stem]:
                    taken[max(span.frame - 2, 0) : span.frame + 3, span.key] = True
        chordal = [stem for stem in voices if stem not in spans]
        if not chordal:
            return spans
        found = self._chords(rolls, taken, chordal, alone)
        # Without a bass or a singer, a note that both stems claim is more often one instrument that sounds like both.
        return spans | _shared_out(rolls, found, voices, chordal, least.doubled if spans else np.inf)

    def _chords(self, rolls: Rolls, taken: np.ndarray, stems: list[str], alone: bool) -> list[Span]:
        """The notes of the `stems` that play any number at once, but for those that a line has `taken`."""
        least, lone_piano = self._least, alone and stems == ["piano"]
        held = least.ringing if lone_piano else least.held
        found = list(decoding.chords(rolls.onset[-1], rolls.frame[-1], least.faint, held, least.again))
        found = list(checks.without_ghosts([span for span in found if not taken[span.frame, span.key]], rolls))
        threshold = least.struck if lone_piano else least.onset if alone else least.hidden
        clear = [span for span in found if span.activation >= threshold]
        if stems != ["other"]:
            return clear
        if alone and clear and naming.is_melodic(rolls, clear):
            found = checks.legato(found, least.legato, least.repeated)
        return checks.by_texture(found, threshold, strummed=alone and naming.instrument(rolls, clear) == "Guitar")


def _has_drummer(rolls: Rolls, hits: list[Note]) -> bool:
    is_onset = decoding.peaks(rolls.onset[-1].max(axis=1) / CERTAIN, drums.SURE, 2)
    onsets_s = (np.flatnonzero(is_onset) - LEAD) * spectra.FRAME_S
    return drums.has_drummer(drums.without_applause(hits, onsets_s), len(rolls.level_db) * spectra.FRAME_S)


def _shared_out(
    rolls: Rolls, found: list[Span], voices: dict[str, list[int]], chordal: list[str], doubled: float
) -> dict[str, list[Span]]:
    """The notes of each stem that plays chords. A note is in two parts if both have an activation of `doubled`."""
    spans: dict[str, list[Span]] = {stem: [] for stem in chordal}
    # What sounds like a piano is the guitar's where no piano plays, and the other way round.
    unclaimed = set(ensemble.PAIR).difference(*voices.values())
    voices = voices | {chordal[0]: [*voices[chordal[0]], *unclaimed]}
    shares = ensemble.by_phrase(found, ensemble.stem_shares(rolls, found))
    for span, own in zip(found, ensemble.centred(shares) if len(chordal) > 1 else shares, strict=True):
        first = max(voices, key=lambda stem: own[voices[stem]].sum())
        onsets = rolls.onset[:, max(span.frame - 1, 0) : span.frame + 2, span.key].max(axis=1) / CERTAIN
        sure = [stem for stem in chordal if onsets[voices[stem]].max() >= doubled]
        for stem in [first] if first in chordal and first not in sure else sure:
            spans[stem].append(span)
    return spans


def _with_guitar(found: list[Part], stems: Stems, tuning_hz: float) -> list[Part]:
    """Behind a separator with a stem for guitar, the notes of `other` whose partials lie in that stem are its."""
    if len(others := [part for part in found if part.stem == "other"]) != 1:
        return found
    (other,) = others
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
    return [*(part for part in found if part is not other), Part.of("other", rest, name), Part.of("guitar", guitar)]
