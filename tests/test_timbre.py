"""Which bowed or blown instrument plays, from a note's partials."""

from dataclasses import replace

import numpy as np
import pytest

import mimt
from mimt.detection.neural import features, naming, timbre
from mimt.detection.neural.decoding import Span
from mimt.detection.neural.features import KEYS, ROWS
from mimt.detection.neural.rolls import CERTAIN, TIMBRES
from mimt.dsp import spectra
from mimt.types.instruments import STEMS
from tests.test_players import CHORALE, FRAMES, rolls_of, spans_of


def with_spectrum(name, spans, decibels):
    """Rolls in which the note network hears this timbre, and each note's partials are so loud."""
    spectrum_db = np.full((FRAMES, ROWS), 10, np.int8)
    for span in spans:
        spectrum_db[span.frame : round(span.stop), span.key + timbre.PARTIALS[: len(decibels)]] = decibels
    return replace(rolls_of(name), spectrum_db=spectrum_db)


@pytest.mark.parametrize("seed", range(5))
def test_any_note_is_described_and_its_level_does_not_count(seed):
    rng = np.random.default_rng(seed)
    spectrum_db = rng.integers(0, 50, (60, ROWS)).astype(np.int8)
    rows = zip(
        [0, 59, *rng.uniform(0, 59, 30)], rng.uniform(1, 40, 32), [0, 87, *rng.integers(0, KEYS, 30)], strict=True
    )
    notes = [Span(start, start + length, key, 1) for start, length, key in rows]
    described = timbre.describe(spectrum_db, notes, notes)
    assert described.shape == (len(notes), timbre.FEATURES) and np.isfinite(described).all()
    inside = [12 <= note.key < ROWS - timbre.PARTIALS[-1] for note in notes]
    assert timbre.describe(spectrum_db + 9, notes, notes)[inside] == pytest.approx(described[inside], abs=1e-5)


def test_training_hears_the_spectrum_of_the_rolls():
    samples = np.random.default_rng(0).normal(0, 0.1, 2 * spectra.MARGIN + 8 * spectra.HOP).astype(np.float32)
    inputs = features.note_features(samples, np.zeros((len(STEMS), 8, spectra.BANDS), np.float32))
    assert np.array_equal(features.spectrum_db(samples), features.decibels(inputs).astype(np.int8))


@pytest.mark.parametrize("heard_as", ["saxophone", "winds"])
def test_a_wind_without_even_partials_is_a_clarinet(heard_as):
    spans = spans_of(CHORALE[2])
    rolls = with_spectrum(heard_as, spans, [62, 30, 58, 34, 52, 38, 44, 30, 30])
    assert naming.instrument(timbre.refined(rolls, spans, spans), spans) == "Clarinet"


def test_only_the_bowed_and_blown_share_of_a_note_is_dealt_anew():
    spans = spans_of(CHORALE[0])
    rolls, guitar = with_spectrum("violin", spans, [60, 55, 50]), TIMBRES.index("guitar")
    rolls.timbre[..., TIMBRES.index("violin")], rolls.timbre[..., guitar] = 100, CERTAIN - 100
    before, after = naming.timbres(rolls, spans), naming.timbres(timbre.refined(rolls, spans, spans), spans)
    assert np.array_equal(after[:, guitar], before[:, guitar]) and not np.array_equal(after, before)
    assert after.sum(axis=1) == pytest.approx(1, abs=0.02)


def test_an_instrument_that_cannot_play_the_notes_does_not_hand_its_name_to_the_next():
    rolls = rolls_of("flute")
    rolls.timbre[..., TIMBRES.index("flute")], rolls.timbre[..., TIMBRES.index("trombone")] = CERTAIN - 20, 20
    assert naming.instrument(rolls, spans_of(CHORALE[3])) == "Winds"


@pytest.mark.parametrize("clip", ["01-violin", "05-saxophone", "07-bassoon"])
def test_a_real_soloist_is_named(corpus, clip):
    (part,) = mimt.transcribe(corpus / "dev" / "solo" / clip / "mix.opus", separator="builtin", tempo=80).parts
    assert part.instrument.lower() == clip.split("-")[1]
