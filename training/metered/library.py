"""All the passages, split for training and validation, and examples drawn from them."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import joblib
import numpy as np

from datasets import asap
from mimt.analysis import cues, events
from training.metered import detecting, inventions, passages, playing, sources
from training.metered.passages import Passage, Rng

log = logging.getLogger(__name__)
SHELVES = (
    "aligned_pianists", "other_pianists", "piano_scores", "lieder", "quartets", "lead_sheets", "chorales", "tunes",
    "bands", "pop_songs", "sung_scores",
)  # fmt: skip
"""Functions of `sources`."""
RECIPES = {
    ("aligned_pianists", "piano"): 14, ("other_pianists", "piano"): 2, ("piano_scores", "piano"): 5,
    ("lieder", "piano"): 22, ("lieder", "all"): 2.5, ("quartets", "piano"): 5, ("quartets", "all"): 4.5,
    ("chorales", "ensemble"): 7, ("chorales", "piano"): 1, ("bands", "all"): 11, ("bands", "piano"): 1,
    ("pop_songs", "all"): 3, ("pop_songs", "piano"): 1.5, ("lead_sheets", "accompanied"): 3,
    ("tunes", "accompanied"): 3, ("inventions", "accompanied"): 3,
    ("aligned_pianists", "line"): 2, ("quartets", "line"): 3, ("lieder", "line"): 1, ("tunes", "line"): 3,
    ("bands", "line"): 0.5, ("chorales", "line"): 1, ("inventions", "line"): 0.5, ("lieder", "voice"): 2,
    ("tunes", "voice"): 2, ("lead_sheets", "voice"): 5, ("pop_songs", "voice"): 6, ("bands", "voice"): 4,
    ("sung_scores", "voice"): 2, ("aligned_pianists", "solo"): 3, ("piano_scores", "solo"): 1,
    ("quartets", "solo"): 1.5, ("lieder", "solo"): 1, ("chorales", "solo"): 0.5,
}  # fmt: skip
"""The odds of each shelf with each scoring."""
SINGLE_LINES = "line", "solo", "voice"
RARE_METER_ODDS, METER_CHANGE_ODDS = 0.035, 0.07
METER_FAVOUR = (1.2, 1.4, 0.8, 1.2, 3.5, 2, 2, 2, 0.5)
"""By positions.METERS, and last for other meters. The weighing, which is learnt without it, restores the true odds."""
LONGEST = 400
"""In beats."""
SHUFFLE_ODDS, BALLAD_ODDS = 0.24, 0.2
"""Of a band with a drummer. The corpus has hardly a blues or a slow song."""
FROM_THE_START, TO_THE_END = 0.4, 0.12
SYNCOPATION_ODDS = {"lead_sheets": 0.6, "tunes": 0.6, "lieder": 0.5, "pop_songs": 0.35, "bands": 0.1}
"""That a lone singer's tune from this shelf is syncopated. Only in training, since it is made up."""
WHOLE_PHRASES = 0.8
"""The odds that a lone singer starts where a phrase does, and that they stop where one ends."""


@dataclass(frozen=True)
class Example:
    """A performance as the analysis would get it."""

    passage: Passage
    notes: np.ndarray
    """Rows of playing.PLAYED, in order of onset."""
    times_s: np.ndarray
    """Of each beat, and of the end of the last."""
    detected: bool = False
    audio: np.ndarray | None = None
    """madmom's activations, (frames, 2), if it was ever sound."""


def _shelf(name: str, corpus: Path, work: Path) -> list[tuple[str, Passage]]:
    path = work / "passages" / f"{name}.joblib"
    if not path.exists():
        log.info("reading %s", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        joblib.dump(list(getattr(sources, name)(corpus)), path.with_suffix(".partial"))
        path.with_suffix(".partial").replace(path)
    return joblib.load(path)


class Library:
    """The pieces that are for training, or with `held_out` those that are for validation.

    A lone singer is drawn `singers` times as often as RECIPES has it.
    """

    def __init__(self, corpus: Path, work: Path, *, held_out: bool = False, singers: float = 1) -> None:
        self._held_out, self._singers = held_out, singers
        self.shelves = {
            shelf: [passage for name, passage in _shelf(shelf, corpus, work) if asap.held_out(Path(name)) == held_out]
            for shelf in SHELVES
        }

    @cached_property
    def _odds(self) -> dict[str, np.ndarray]:
        """A long piece is drawn more often, though not in proportion, and in training so is one in a rarer meter."""
        favour = np.ones(len(METER_FAVOUR)) if self._held_out else np.array(METER_FAVOUR)
        weights = {
            shelf: np.array([len(p.notes) ** 0.5 * favour[p.beats["meter"]].mean() for p in found])
            for shelf, found in self.shelves.items()
        }
        return {shelf: own / own.sum() for shelf, own in weights.items()}

    def passage(self, rng: Rng, shelf: str, scoring: str, count: int, beats: int = LONGEST) -> Passage:
        """A stretch of a piece with some more than `count` events, if it has so many, scored for these players."""
        if shelf == "inventions":
            piece = inventions.melody(rng)
        else:
            piece = self.shelves[shelf][rng.choice(len(self._odds[shelf]), p=self._odds[shelf])]
        if (shelf, scoring) == ("bands", "voice") and cues.VOCALS not in piece.notes["stem"]:
            return self.passage(rng, shelf, scoring, count, beats)
        piece = replace(piece, notes=_scored(piece, rng, scoring))
        onsets, draw = np.unique(np.round(piece.notes["at"] * 12)) / 12, rng.random()
        wanted = int(count * {"accompanied": 0.9, "line": 1.4, "voice": 1.4}.get(scoring, 1.2)) + 4
        spare = max(len(onsets) - wanted, 0)
        first = 0 if draw < FROM_THE_START else spare if draw > 1 - TO_THE_END else int(rng.integers(spare + 1))
        if scoring == "voice" and rng.random() < WHOLE_PHRASES:
            first = max((start for start in passages.phrase_starts(onsets).tolist() if start <= first), default=0)
        onsets = onsets[first : first + wanted] if len(onsets) else np.zeros(1)
        start, stop = max(int(onsets[0]), 0), min(int(onsets[-1]) + 1, max(int(onsets[0]), 0) + beats)
        passage = piece.cut(start, len(piece.beats) if first == spare and stop > len(piece.beats) - 4 else stop)
        if len(passage.notes) < 8 or len(passage.beats) < 4 or np.diff(onsets).max(initial=0) > 17:
            return self.passage(rng, shelf, scoring, count, beats)
        if shelf != "inventions" and (draw := rng.random()) < RARE_METER_ODDS + METER_CHANGE_ODDS:
            passage = passages.rebarred(passage, rng, throughout=draw < RARE_METER_ODDS)
        if scoring == "accompanied":
            passage = inventions.accompanied(passage, rng)
        elif scoring == "line":
            passage = replace(passage, notes=passages.top_line(passage.notes))
        elif scoring == "solo":
            passage = replace(passage, notes=passages.unaccompanied(passage.notes, rng))
        elif scoring == "voice" and not self._held_out and rng.random() < SYNCOPATION_ODDS.get(shelf, 0):
            passage = passages.syncopated(passage, rng)
        if (passage.notes["stem"] == cues.DRUMS).any() and (draw := rng.random()) < SHUFFLE_ODDS + BALLAD_ODDS:
            if draw < SHUFFLE_ODDS:
                passage = passages.at_tempo(passages.shuffled(passage, rng), rng.uniform(0.45, 1.1))
            elif (beat_s := np.median(passage.beats["length_s"])) > 0.48:
                passage = passages.at_tempo(passage, min(beat_s * rng.uniform(1.2, 1.7), 1.1))
        return passages.thinned(passage, rng) if scoring == "all" else passage

    def recipe(self, rng: Rng, count: int) -> tuple[str, str]:
        """A shelf and a scoring for a run of `count` events. The shorter it is, the likelier is a single line."""
        odds = np.array([odds * (count / 100) ** (-0.6 * (s in SINGLE_LINES)) for (_, s), odds in RECIPES.items()])
        odds *= [self._singers if scoring == "voice" else 1 for _, scoring in RECIPES]
        return list(RECIPES)[rng.choice(len(odds), p=odds / odds.sum())]

    def example(
        self, rng: Rng, count: int, recipe: tuple[str, str] | None = None, *, least: float = 0, beats: int = LONGEST
    ) -> Example:
        """A performance of at most about so many `beats`, with at most `count` events and the share `least` of them."""
        while True:
            shelf, scoring = recipe or self.recipe(rng, count)
            passage = self.passage(rng, shelf, scoring, count, beats)
            if len(passage.notes) < max(8, least * count):
                continue
            take = playing.play(passage, rng)
            detected = rng.random() < (0.5 if scoring in ("piano", "accompanied") else 0.85)
            notes = detecting.detected(take, rng) if detected else take.notes
            if len(notes) >= 8 and (event := events.event_of_note(notes))[-1] >= least * count:
                kept = event > event[-1] - count if passage.closes and rng.random() < 0.5 else event < count
                if scoring == "voice" and event[-1] >= count and rng.random() < WHOLE_PHRASES:
                    stops = event[passages.phrase_starts(notes["at"])]
                    kept = event < max(stops[(stops <= count) & (stops >= max(least, 0.6) * count)], default=count)
                return Example(passage, notes[kept], take.times_s, detected)


def _scored(piece: Passage, rng: Rng, scoring: str) -> np.ndarray:
    """The notes that a scoring plays, in the stems that it plays them in."""
    notes = piece.notes
    if scoring in ("all", "accompanied"):
        return notes
    pitched, sung = notes[notes["stem"] != cues.DRUMS], notes[notes["stem"] == cues.VOCALS]
    if scoring == "piano" and len(sung) and piece.style == "classical" and rng.random() < 0.35:
        pitched = notes[notes["stem"] == cues.PIANO]
    elif scoring == "voice":
        pitched = passages.top_line(sung if len(sung) > 20 else pitched)
    elif scoring == "line" and piece.style == "played":
        pitched = pitched[pitched["staff"] == (1 if rng.random() < 0.85 else 2)]
    elif scoring == "line" and piece.style == "classical":
        pitched = pitched[pitched["line"] == (0 if rng.random() < 0.8 else rng.choice(pitched["line"]))]
    pitched["stem"] = {"piano": cues.PIANO, "voice": cues.VOCALS}.get(scoring, cues.OTHER)
    if scoring == "line" and rng.random() < 0.2:
        pitched["stem"] = cues.PIANO
    return pitched
