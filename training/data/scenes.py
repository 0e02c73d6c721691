"""Cast instruments for parts and record them: the rendered scenes of the bank."""

from __future__ import annotations

from pathlib import Path
from typing import TypeVar

import numpy as np

from mimt.spectra import RATE
from training.data import arrangements, compose, soundfonts, studio, synthesis
from training.data.bank import Scene, Track
from training.data.samplers import load_samplers

T = TypeVar("T")
SECONDS = 8.0
PROGRAMS = {
    "piano": (0, 0, 0, 0, 1, 1, 2, 3, 4, 4, 5, 6, 7),
    "mallets": (8, 10, 11, 11, 12, 108),
    "guitar": (24, 24, 25, 25, 26, 27, 27, 28, 29, 30, 46, 105),
    "bass": (32, 33, 33, 34, 34, 35, 36, 37, 38, 39),
    "strings": (40, 40, 41, 42, 42, 44, 45, 48, 48, 49, 50, 110),
    "winds": (22, 56, 57, 58, 59, 60, 61, 64, 65, 65, 66, 66, 67, 68, 69, 70, 70, 71, 71, 72, 73, 74, 75, 79),
    "synth": (16, 17, 18, 20, 21, 23, 52, 53, 54, 62, 63, 80, 81, 82, 84, 85, 88, 89, 90),
}
"""General MIDI programs that sound at the pitch played, by family; the commoner ones twice."""
SAMPLERS = {
    "piano": ("keyboard_acoustic", "keyboard_acoustic", "keyboard_electronic"),
    "mallets": ("mallet_acoustic",),
    "guitar": ("guitar_acoustic", "guitar_acoustic", "guitar_electronic"),
    "bass": ("real_bass",) * 4 + ("bass_electronic", "bass_synthetic"),
    "strings": ("string_acoustic",),
    "winds": ("reed_acoustic", "reed_acoustic", "brass_acoustic", "flute_acoustic"),
    "synth": ("organ_electronic", "keyboard_synthetic", "flute_synthetic", "vocal_synthetic"),
}
GUITAR_STYLES = ("strum", "strum", "comp", "comp", "pick", "power", "lead", "lead")


def family_of(program: int) -> str | None:
    if program in (47, 55) or 96 <= program < 104 or program >= 112:
        return None  # Effects and untuned percussion.
    groups = ("piano", "mallets", "synth", "guitar", "bass", "strings", "strings", "winds", "winds", "winds")
    return next((f for f, p in PROGRAMS.items() if program in p), groups[program // 8] if program < 80 else "synth")


class Session:
    """Records scenes. Each public method makes one of its kind."""

    def __init__(self, corpus: Path) -> None:
        self.rng = np.random.default_rng(0)
        self._fonts = soundfonts.SoundFonts()
        self._samplers = load_samplers(corpus)
        midi = corpus / "midi"
        self._bands = [
            p for name in ("rwc", "rwc", "freedoom", "openmsx", "cc0") for p in sorted(midi.glob(f"{name}/*.mid"))
        ]
        self._pianists = sorted(midi.glob("asap/*/performance.mid"))
        self._grooves = sorted(midi.glob("groove/*.mid"))

    def _pick(self, options: list[T] | tuple[T, ...]) -> T:
        return options[self.rng.integers(len(options))]

    def _sound(self, notes: np.ndarray, family: str, program: int | None) -> np.ndarray:
        rng = self.rng
        line = bool(np.all(notes["offset_s"][:-1] < notes["onset_s"][1:] + 0.06))
        sings = line and (family in ("strings", "winds") or (family in ("guitar", "synth") and rng.random() < 0.3))
        bend = synthesis.expression(rng, notes, SECONDS) if sings else None
        draw = rng.random()
        if draw < 0.3 and line and family in ("strings", "winds"):
            return synthesis.sustained(rng, notes, SECONDS, bowed=family == "strings")
        if draw < {"guitar": 0.3, "bass": 0.15}.get(family, 0):
            return synthesis.plucked(rng, notes, SECONDS)
        if draw < {"piano": 0.3, "synth": 0.3, "strings": 0.45 if line else 0.1}.get(family, 0.65):
            able = [
                sampler for sampler in self._samplers.get(self._pick(SAMPLERS[family]), []) if sampler.covers(notes)
            ]
            if able:
                return self._pick(able).play(rng, notes, SECONDS, bend)
        font = soundfonts.GENERAL[rng.choice(3, p=[0.4, 0.42, 0.18])]
        preset = (
            font,
            0,
            program if program in PROGRAMS[family] and program is not None else self._pick(PROGRAMS[family]),
        )
        early = notes.copy()
        for field in "onset_s", "offset_s":
            early[field] -= self._fonts.attack_s(preset, int(np.median(notes["pitch"])) // 6 * 6)
        return self._fonts.play(early, SECONDS, preset, bend)

    def _track(self, notes: np.ndarray, family: str, program: int | None = None, drive_db: float = 0) -> list[Track]:
        if not len(notes):
            return []
        samples = self._sound(notes, family, program)
        heard = np.array(
            [np.abs(samples[int(on * RATE) : int((on + 0.2) * RATE)]).max(initial=0) for on in notes["onset_s"]]
        )
        notes = notes[heard > 0.003 * heard.max()]  # A SoundFont is silent outside its instrument's range.
        samples = studio.produce(self.rng, samples, family, drive_db=drive_db)
        return [Track(family if family in ("bass", "piano") else "other", family, samples, notes)]

    def _drums(self, notes: np.ndarray) -> list[Track]:
        """Each group of the kit is recorded apart and balanced anew."""
        rng, out, heard = self.rng, np.zeros(int(SECONDS * RATE), np.float32), []
        real = rng.random() < 0.5
        for group in (
            (35, 36),
            (37, 38, 40),
            (42, 44, 46),
            (39, 41, 43, 45, 47, 48, 50, 54, 56, 69, 70),
            (49, 51, 52, 53, 55, 57, 59),
        ):
            hits = notes[np.isin(notes["pitch"], group)]
            if not len(hits):
                continue
            played, preset = (
                hits.copy(),
                (self._pick(soundfonts.GENERAL), 128, self._pick((0, 0, 0, 8, 16, 16, 24, 25, 32))),
            )
            if real != (rng.random() < 0.15):
                preset = self._pick(soundfonts.REAL_KITS), 0, 0
                played["pitch"] = [soundfonts.REAL_KIT_KEYS.get(int(pitch), pitch) for pitch in hits["pitch"]]
            played["offset_s"] = SECONDS
            out += self._fonts.play(played, SECONDS, preset, np.full(len(out), rng.uniform(-1.9, 1.9))) * 10 ** (
                rng.normal(0, 3.5) / 20
            )
            heard.append(hits)
        return [Track("drums", None, studio.produce(rng, out, None), np.concatenate(heard))] if heard else []

    def _excerpt(self, path: Path, *, pedal: bool = True) -> list[tuple[int, np.ndarray]]:
        parts = arrangements.read_parts(path, pedal=pedal)
        start = self.rng.uniform(0, max(0, max(float(notes["onset_s"][-1]) for _, notes in parts) - SECONDS))
        shift = int(self.rng.integers(-3, 4))
        cuts = [
            (p, arrangements.excerpt(notes, start, SECONDS, shift * (p != arrangements.DRUMS))) for p, notes in parts
        ]
        return [(program, notes) for program, notes in cuts if len(notes)]

    def _guitar(self, piece: compose.Song, style: str, driven: float) -> list[Track]:
        drive_db = self.rng.uniform(8, 26 if style in ("strum", "comp", "pick") else 42)
        drive_db *= self.rng.random() < driven + 0.4 * (style == "power")
        return self._track(compose.guitar(self.rng, piece, style), "guitar", self._pick((24, 25, 25, 26, 27)), drive_db)

    def band(self) -> Scene:
        parts, tracks = self._excerpt(self._pick(self._bands)), list[Track]()
        for index in self.rng.permutation(len(parts)):
            program, notes = parts[index]
            stems, family = [track.stem for track in tracks], family_of(program)
            if program == arrangements.DRUMS:
                tracks += self._drums(notes)
            elif family == "bass" or (family and np.median(notes["pitch"]) < 42 and family != "piano"):
                notes["pitch"] += 12 * (np.median(notes["pitch"]) < 28)
                tracks += [] if "bass" in stems else self._track(notes, "bass", program)
            elif family and (stems.count("other") < 3 if family != "piano" else "piano" not in stems):
                drive_db = self.rng.uniform(10, 35) * (program in (29, 30) and self.rng.random() < 0.6)
                keep = self.rng.random() < 0.6
                tracks += self._track(notes, family, 27 if drive_db else program if keep else None, drive_db)
        return Scene("band", tracks)

    def rock(self) -> Scene:
        rng, piece = self.rng, compose.song(self.rng, SECONDS)
        tracks = self._track(compose.bass(rng, piece), "bass") + self._drums(compose.rock_drums(rng, piece))
        for style in [self._pick(("strum", "power", "power", "pick", "comp")), self._pick(GUITAR_STYLES)][
            : rng.integers(1, 3)
        ]:
            tracks += self._guitar(piece, style, 0.5)
        if rng.random() < 0.3:
            tracks += self._track(compose.guitar(rng, piece, "comp"), self._pick(("piano", "piano", "synth")))
        return Scene("band", tracks)

    def drums(self) -> Scene:
        return Scene("drums", [t for _, notes in self._excerpt(self._pick(self._grooves)) for t in self._drums(notes)])

    def piano(self) -> Scene:
        if self.rng.random() < 0.15:
            return Scene(
                "piano", self._track(compose.melody(self.rng, compose.song(self.rng, SECONDS), 48, 84), "piano")
            )
        parts = self._excerpt(self._pick(self._pianists), pedal=self.rng.random() < 0.7)
        return Scene(
            "piano", [t for _, notes in parts[:1] for t in self._track(notes, "piano", self._pick((0, 0, 0, 1)))]
        )

    def guitar(self) -> Scene:
        return Scene("guitar", self._guitar(compose.song(self.rng, SECONDS), self._pick(GUITAR_STYLES), 0.25))

    def lead(self) -> Scene:
        rng = self.rng
        notes = compose.leaps(rng, compose.song(rng, SECONDS))
        samples = self._sound(notes, "guitar", self._pick((26, 27, 27, 25)))
        for onset_s in notes["onset_s"]:  # The thump of the pick, which an amplifier brings up.
            span = samples[int(onset_s * RATE) :][:1600]
            thump = np.convolve(rng.normal(size=1600), np.hanning(rng.integers(40, 200)), "same") * np.exp(
                -np.arange(1600) / 400
            )
            span += (thump / thump.std() * samples.std() * rng.uniform(0, 0.25))[: len(span)]
        samples = studio.produce(rng, samples, "guitar", drive_db=rng.uniform(8, 32) * (rng.random() < 0.8))
        return Scene(
            "lead", [Track("other", "guitar", studio.echo(rng, samples) if rng.random() < 0.3 else samples, notes)]
        )

    def line(self) -> Scene:
        family = self._pick(("winds",) * 6 + ("strings",) * 4 + ("synth", "mallets"))
        low = int(self.rng.integers(36, 80))
        return Scene(
            "line", self._track(compose.melody(self.rng, compose.song(self.rng, SECONDS), low, low + 18), family)
        )

    def ensemble(self) -> Scene:
        voices = compose.chorale(self.rng, compose.song(self.rng, SECONDS))
        strings = self._pick((0.1, 0.3, 0.3, 0.9))
        families = ["strings" if self.rng.random() < strings else "winds" for _ in voices]
        return Scene("ensemble", [t for notes, f in zip(voices, families, strict=True) for t in self._track(notes, f)])
