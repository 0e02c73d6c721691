"""Fit the event detectors, and compare classifiers in folds that share no instrument."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn import metrics
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold
from sklearn.neural_network import MLPClassifier

from mimt.detection.envelope.model import EventDetector
from mimt.errors import InputError, OutputError
from mimt.retraining import examples

FOLDS = 4
MOST_PHRASES = 700
L2_PENALTY = 0.001
"""As published."""


def classifiers(epochs: int = 60) -> dict[str, Any]:
    """The four published kinds of classifier, unfitted, by name. The MLP stops after `epochs`."""
    return {
        "MLP": MLPClassifier((64, 32), alpha=L2_PENALTY, solver="adam", max_iter=epochs, random_state=0),
        "random forest": RandomForestClassifier(60, random_state=0),
        "boosting": HistGradientBoostingClassifier(random_state=0),
        "logistic regression": LogisticRegression(max_iter=300),
    }


def _fitted(classifier: Any, windows: np.ndarray, starts: np.ndarray) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fitted = classifier.fit(windows, starts)
    return fitted


def _fold(name: str, windows: np.ndarray, starts: np.ndarray, train: np.ndarray, test: np.ndarray) -> list[float]:
    predicted = _fitted(classifiers()[name], windows[train], starts[train]).predict(windows[test])
    return [
        metrics.accuracy_score(starts[test], predicted),
        *metrics.precision_recall_fscore_support(starts[test], predicted, average="binary", zero_division=0)[:2],
    ]


def compare(notes: pd.DataFrame, jobs: int = 1) -> pd.DataFrame:
    """Accuracy, precision and recall on balanced windows, in per cent, by form and classifier."""
    if (players := notes["instrument"].nunique()) < 2:
        raise InputError("folds need at least two instruments")
    found = examples.balanced(notes)
    folds = list(GroupKFold(min(FOLDS, players)).split(found.starts, groups=notes["instrument"].to_numpy().repeat(4)))
    rows = {
        (form, name): np.mean(
            Parallel(jobs)(delayed(_fold)(name, windows, found.starts, *fold) for fold in folds), axis=0
        )
        for form, windows in (("one curve", found.one_curve), ("with relatives", found.with_relatives))
        for name in classifiers()
    }
    return (100 * pd.DataFrame(rows, ["accuracy", "precision", "recall"]).T).round(1)


def fit(notes: pd.DataFrame, stem: str, phrases: int | None = None, seed: int = 1) -> EventDetector:
    """The event detector of one stem, fitted on so many `phrases` played with `notes`, a table from `nsynth.load`."""
    found = examples.in_music(notes, stem, phrases or int(np.clip(len(notes) // 4, 40, MOST_PHRASES)), seed)
    if not found.starts.any():
        raise InputError(f"none of the notes lies in the range of the {stem} stem")
    network = _fitted(
        classifiers(max(10, 600_000 // len(found.starts)))["MLP"].set_params(
            batch_size=min(512, len(found.starts)), random_state=seed
        ),
        found.with_relatives,
        found.starts,
    )
    return EventDetector(network.coefs_, network.intercepts_)


def retrain(
    notes: pd.DataFrame, folder: Path, *, phrases: int | None = None, seed: int = 1, jobs: int = 1
) -> list[Path]:
    """A model for each stem that has instruments in the data set. The others go on using the shipped ones."""
    stems = sorted(set(notes["stem"]))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        models = Parallel(jobs)(delayed(fit)(notes, stem, phrases, seed) for stem in stems)
        return [model.save(folder, stem) for stem, model in zip(stems, models, strict=True)]
    except OSError as error:
        raise OutputError(f"cannot write to {folder}: {error.strerror}") from error
