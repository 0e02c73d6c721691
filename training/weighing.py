"""Learn how the joint decoder weighs its evidence, on pieces that the networks were not trained on."""

from __future__ import annotations

import json
import logging
from dataclasses import dataclass, replace
from pathlib import Path

import joblib
import numpy as np
import scipy

from mimt.analysis import cues, positions
from mimt.analysis.joint import candidates, decoder, weighing
from mimt.analysis.joint.candidates import Candidate
from mimt.analysis.joint.observations import Observations
from mimt.analysis.joint.weighing import Weights
from training.metered import detecting, playing, recordings
from training.metered.judging import Truth
from training.metered.library import SINGLE_LINES, Example, Library

log = logging.getLogger(__name__)
SIMULATED, RENDERED = 420, 147
"""How many performances of each kind the ranking is learnt on."""
SPOILINGS = 2
SHARPNESS = 0.06
"""A reading whose quality is so much lower should be e times less likely."""
SHRINKAGE = 5.0
RIGHT = 0.6
"""The share of onsets that a right reading puts in their place."""
ANY_METER = np.ones(len(positions.METERS), bool)


@dataclass(frozen=True)
class Case:
    """An example, as the decoder hears it."""

    observed: Observations
    truth: Truth


def examples(corpus: Path, work: Path, simulated: int = SIMULATED, seed: int = 0) -> list[Example]:
    """Held-out pieces: as notes alone, as sound, and as sound of which fewer notes were heard."""
    library, path = Library(corpus, work, held_out=True), work / "recordings.joblib"
    if not path.exists():
        joblib.dump([*recordings.recorded(corpus), *recordings.rendered(corpus, library, RENDERED)], path)
    rng, found = np.random.default_rng([seed, 3]), joblib.load(path)
    # A render is cleaner than a record, so the bands come again with more and more errors.
    for band in [example for example in found if (example.notes["stem"] == cues.DRUMS).any()]:
        for _ in range(SPOILINGS):
            notes = detecting.detected(playing.Take(band.notes, band.times_s, np.empty((0, 2))), rng)
            found.append(band := replace(band, notes=notes[notes["onset_s"] > 0]))
    for _ in range(simulated):
        recipe = library.recipe(rng, 100)
        found.append(
            library.example(
                rng, int(rng.integers(32, 130) if recipe[1] in SINGLE_LINES else rng.integers(80, 260)), recipe
            )
        )
    return found


def case_of(example: Example, models: Path | None) -> Case:
    return Case(Observations(example.notes, example.audio, models), Truth(example))


def readings(case: Case) -> list[Candidate]:
    found = candidates.searched_grids(case.observed, ANY_METER, None, Weights())
    return [one for grid in found for one in candidates.candidates(case.observed, grid, ANY_METER, Weights())]


def fit(cases: list[Case], found: list[list[Candidate]]) -> dict[str, float]:
    """The weight of each feature: a softmax over each case's readings, fitted to one over their quality."""
    tables = [np.array([list(one.evidence.values()) for one in own]) for own in found]
    features, sizes = np.concatenate([table - table.mean(axis=0) for table in tables]), [len(own) for own in found]
    scale, firsts = features.std(axis=0) + 1e-3, np.cumsum(sizes) - sizes
    qualities = [
        np.array([case.truth.figures(one).quality for one in own]) for case, own in zip(cases, found, strict=True)
    ]
    # Where no reading is much good, there is little to learn from their order.
    wanted = np.concatenate([scipy.special.softmax(own / SHARPNESS) * own.max() for own in qualities])
    features, trust = features / scale, np.add.reduceat(wanted, firsts).repeat(sizes)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = features @ weights
        scores -= np.maximum.reduceat(scores, firsts).repeat(sizes)
        scores -= np.log(np.add.reduceat(np.exp(scores), firsts)).repeat(sizes)
        slope = features.T @ (trust * np.exp(scores) - wanted) + 2 * SHRINKAGE * weights
        return float(-wanted @ scores + SHRINKAGE * weights @ weights), slope

    weights = scipy.optimize.minimize(loss, np.zeros(len(scale)), jac=True, method="L-BFGS-B").x / scale
    return dict(zip(found[0][0].evidence, weights.round(3).tolist(), strict=True))


def learn(corpus: Path, work: Path, models: Path) -> Path:
    """Fit the weighing to the networks in `models`, or else the shipped ones, and store it there."""
    every = (case_of(example, models) for example in examples(corpus, work))
    cases = [case for case in every if case.truth.known]
    found = [readings(case) for case in cases]
    ranking, ranks = fit(cases, found), []
    for case, own in zip(cases, found, strict=True):
        likely = decoder.distinct(own, scipy.special.softmax(weighing.scores(ranking, [one.evidence for one in own])))
        ranks.append([case.truth.figures(one).placed >= RIGHT for one, _ in likely[: decoder.MOST_READINGS]])
    first, among = np.mean([(right[0], any(right)) for right in ranks], axis=0)
    log.info("%d cases: the first reading is right in %.3f, and one of three in %.3f", len(cases), first, among)
    models.mkdir(parents=True, exist_ok=True)
    stored = {"format_version": weighing.FORMAT_VERSION, "ranking": ranking}
    (models / weighing.FILE).write_text(json.dumps(stored, indent=1) + "\n")
    return models / weighing.FILE
