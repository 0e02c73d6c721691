"""Learn how the joint decoder weighs its evidence, on pieces that the networks were not trained on."""

from __future__ import annotations

import json
import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import joblib
import numpy as np
import scipy

from mimt.analysis import cues, positions
from mimt.analysis.joint import candidates, weighing
from mimt.analysis.joint.candidates import Candidate
from mimt.analysis.joint.observations import Observations
from mimt.analysis.joint.weighing import Weighing, Weights
from training.metered import detecting, playing, recordings
from training.metered.judging import Truth
from training.metered.library import SINGLE_LINES, Example, Library

log = logging.getLogger(__name__)
SIMULATED, RENDERED = 600, 147
"""How many performances of each kind the ranking is learnt on."""
SPOILINGS = 2
SHARPNESS = 0.06
"""A reading whose quality is so much lower should be e times less likely."""
SHRINKAGE, TEXTURE_SHRINKAGE = 0.3, 6.0
SEARCHED, STEP = 140, 1.8
"""About how many of them the search's own weights are learnt on, and by what factor these are varied."""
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


def readings(case: Case, weights: Weights) -> list[Candidate]:
    found = candidates.searched_grids(case.observed, ANY_METER, None, weights)
    return [one for grid in found for one in candidates.candidates(case.observed, grid, ANY_METER, weights)]


def fit_ranking(cases: list[Case], found: list[list[Candidate]]) -> dict[str, dict[str, float]]:
    """A softmax over each case's readings, fitted to one over their quality."""
    names, features = list(found[0][0].evidence), ["always", *cases[0].observed.texture]
    tables = [np.array([list(one.evidence.values()) for one in own]) for own in found]
    evidence = np.concatenate([table - table.mean(axis=0) for table in tables])
    scale, sizes = evidence.std(axis=0) + 1e-3, np.array([len(own) for own in found])
    texture = np.array([[1, *case.observed.texture.values()] for case in cases])
    centre = np.r_[0, texture.mean(axis=0)[1:]]
    texture, evidence, firsts = (texture - centre).repeat(sizes, axis=0), evidence / scale, np.cumsum(sizes) - sizes
    qualities = [
        np.array([case.truth.figures(one).quality for one in own]) for case, own in zip(cases, found, strict=True)
    ]
    # Where no reading is much good, there is little to learn from their order.
    wanted = np.concatenate([scipy.special.softmax(own / SHARPNESS) * own.max() for own in qualities])
    trust = np.add.reduceat(wanted, firsts).repeat(sizes)
    shrinkage = np.r_[SHRINKAGE, [TEXTURE_SHRINKAGE] * (len(features) - 1)]

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        table = flat.reshape(len(names), -1)
        scores = (evidence @ table * texture).sum(axis=1)
        scores -= np.maximum.reduceat(scores, firsts).repeat(sizes)
        scores -= np.log(np.add.reduceat(np.exp(scores), firsts)).repeat(sizes)
        slope = evidence.T @ ((trust * np.exp(scores) - wanted)[:, None] * texture) + 2 * shrinkage * table
        return float(-wanted @ scores + (shrinkage * table**2).sum()), slope.ravel()

    table = scipy.optimize.minimize(loss, np.zeros(len(names) * len(features)), jac=True, method="L-BFGS-B").x
    table = table.reshape(len(names), -1) / scale[:, None]
    table[:, 0] -= table @ centre
    return {
        name: dict(zip(features, row.round(4).tolist(), strict=True)) for name, row in zip(names, table, strict=True)
    }


def scores_of(case: Case, found: list[Candidate], learnt: Weighing) -> np.ndarray:
    return learnt.scores(case.observed.texture, [one.evidence for one in found])


def _merits(cases: list[Case], learnt: Weighing) -> np.ndarray:
    """For each case, the mean of its best reading's quality and of the quality that the ranking expects."""
    out = []
    for case in cases:
        found = readings(case, learnt.weights)
        qualities = np.array([case.truth.figures(one).quality for one in found])
        out.append((qualities.max() + scipy.special.softmax(scores_of(case, found, learnt)) @ qualities) / 2)
    return np.array(out)


def fit_weights(cases: list[Case], learnt: Weighing) -> Weights:
    """One round of coordinate search. A weight moves only for a gain of more than its standard error."""
    merits = _merits(cases, learnt)
    for name in asdict(learnt.weights):
        for factor in STEP, 1 / STEP:
            tried = replace(
                learnt, weights=replace(learnt.weights, **{name: round(getattr(learnt.weights, name) * factor, 3)})
            )
            gains = _merits(cases, tried) - merits
            log.info("%s times %.2f: %+.4f (%.4f)", name, factor, gains.mean(), scipy.stats.sem(gains))
            if gains.mean() > scipy.stats.sem(gains):
                learnt, merits = tried, merits + gains
                break
    return learnt.weights


def learn(corpus: Path, work: Path, models: Path) -> Path:
    """Fit the weighing to the networks in `models`, or else the shipped ones, and store it there."""
    every = (case_of(example, models) for example in examples(corpus, work))
    cases, weights = [case for case in every if case.truth.known], Weights()
    few = cases[:: len(cases) // SEARCHED]
    weights = fit_weights(few, Weighing(weights, fit_ranking(few, [readings(case, weights) for case in few])))
    return save(Weighing(weights, fit_ranking(cases, [readings(case, weights) for case in cases])), models)


def save(learnt: Weighing, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    stored = {"format_version": weighing.FORMAT_VERSION, "weights": asdict(learnt.weights), "ranking": learnt.ranking}
    (folder / weighing.FILE).write_text(json.dumps(stored, indent=1) + "\n")
    return folder / weighing.FILE
