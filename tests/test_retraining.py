"""Retraining on a small generated set, from the command line and from the notebook."""

import json
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import mimt
from mimt.detection.envelope.model import EventDetector
from mimt.detection.envelope.windows import FEATURES
from mimt.retraining import classifiers, nsynth
from tests import sounds
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    """In the layout of NSynth's own download."""
    folder, index = tmp_path_factory.mktemp("data") / "nsynth-test", {}
    for number, family in enumerate(["guitar", "guitar", "mallet", "string"]):
        for pitch in range(44 + number, 90, 3):
            name = f"{family}_synthetic_{number:03d}-{pitch:03d}-100"
            sounds.write(folder / "audio" / f"{name}.wav", 0.3 * sounds.struck(pitch, 0.8 + 0.3 * number, 16000), 16000)
            index[name] = {
                "note_str": name,
                "instrument_str": name.split("-")[0],
                "instrument_family_str": family,
                "pitch": pitch,
                "qualities": [0, 1],
            }
    (folder / "examples.json").write_text(json.dumps(index))
    return folder


def executed(path):
    book = nbformat.read(ROOT / path, 4)
    NotebookClient(book, timeout=600, resources={"metadata": {"path": (ROOT / path).parent}}).execute()
    return [kind for cell in book.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())]


def test_a_retrained_model_is_the_one_used(cli, dataset, tune):
    status, out, _ = cli("train", "envelope", dataset.parent, "-o", "mine")
    assert status == 0 and "of 4 instruments" in out
    windows = np.random.default_rng(0).normal(size=(20, FEATURES))
    assert not np.allclose(
        EventDetector.load("other", Path("mine")).odds(windows), EventDetector.load("other").odds(windows)
    )
    assert np.array_equal(
        EventDetector.load("bass", Path("mine")).odds(windows), EventDetector.load("bass").odds(windows)
    )
    sounds.assert_tune(mimt.transcribe(tune, detector="envelope", separator="none", models="mine").parts)


def test_the_stored_arrays_say_what_scikit_learn_says(tmp_path):
    windows = np.random.default_rng(0).normal(size=(300, FEATURES))
    network = classifiers.classifiers(200)["MLP"].fit(windows, windows[:, 0] > 0)
    EventDetector(network.coefs_, network.intercepts_).save(tmp_path, "bass")
    assert EventDetector.load("bass", tmp_path).odds(windows) == pytest.approx(
        network.predict_proba(windows)[:, 1], abs=1e-4
    )


def test_a_folder_that_is_no_data_set(tmp_path):
    with pytest.raises(mimt.InputError, match=r"no examples\.json"):
        nsynth.load(tmp_path)
    (tmp_path / "examples.json").write_text('{"a": {"pitch": 60}}')
    with pytest.raises(mimt.InputError, match="instrument_str"):
        nsynth.load(tmp_path)


def test_the_training_notebook(dataset, tmp_path, monkeypatch):
    monkeypatch.setenv("NSYNTH", str(dataset))
    monkeypatch.setenv("MODELS", str(tmp_path))
    shown = executed("training/envelope.ipynb")
    assert (shown.count("image/png"), shown.count("text/html")) == (1, 3)
    assert (tmp_path / "envelope-other.npz").is_file()


def test_the_resolution_notebook():
    assert executed("examples/resolution.ipynb").count("image/png") == 7
