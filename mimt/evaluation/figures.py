"""The figures of one comparison. A figure is there only if the reference gives what it needs."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import mir_eval
import numpy as np

from mimt.evaluation.distance import distance
from mimt.types.annotation import Annotation, PlayedNote
from mimt.types.played import SHORTEST_NOTE_S
from mimt.types.theory import Key, nearest_fifth, note_name

Figures = Iterator[tuple[str, float]]
KIT = {35: 60, 36: 60, 37: 62, 38: 62, 40: 62, 42: 64, 44: 64, 46: 64}
"""Kick, snare and hi-hat, each as a pitch of its own."""
AT_ONCE = 2000
"""Notes. mir_eval compares all with all, so a long piece is matched in stretches."""
BSS_S = 30
"""The length that BSS Eval is given, since it is slow."""
CENTS = 50
MEASURED_CENTS = 70
"""The tolerance where the true pitches were measured, and so lie between the semitones."""
ONSET_S = 0.05
OFFSET_SHARE = 0.2
TEMPO_SHARE = 0.04
"""The tolerances that MIREX made the custom."""
ROUNDING_S = 0.001


def note_scores(
    found: Sequence[PlayedNote], true: Sequence[PlayedNote], *, offsets: bool = False, within_s: float = ONSET_S
) -> tuple[float, float, float]:
    """Precision, recall and F1 of the estimated notes, `found`, against the reference, `true`.

    A match has the pitch within 50 cents (70 of a measured one), the onset within `within_s` seconds, and with
    `offsets` the end within 20%. Two empty lists score 1.
    """
    if not found or not true:
        return (0.0, 0.0, 0.0) if found or true else (1.0, 1.0, 1.0)
    found_rows = _rows(found)
    true_rows = _rows(true)
    cents = MEASURED_CENTS if (true_rows[:, 2] % 1).any() else CENTS
    cuts_s = _cuts_s(np.r_[found_rows[:, 0], true_rows[:, 0]], within_s)
    true_stretches = np.split(true_rows, np.searchsorted(true_rows[:, 0], cuts_s))
    found_stretches = np.split(found_rows, np.searchsorted(found_rows[:, 0], cuts_s))
    hits = 0
    for true_stretch, found_stretch in zip(true_stretches, found_stretches, strict=True):
        matches = mir_eval.transcription.match_notes(
            true_stretch[:, :2],
            mir_eval.util.midi_to_hz(true_stretch[:, 2]),
            found_stretch[:, :2],
            mir_eval.util.midi_to_hz(found_stretch[:, 2]),
            onset_tolerance=within_s,
            pitch_tolerance=cents,
            offset_ratio=OFFSET_SHARE if offsets else None,
        )
        hits += len(matches)
    return hits / len(found), hits / len(true), 2 * hits / (len(found) + len(true))


def _rows(notes: Sequence[PlayedNote]) -> np.ndarray:
    """Sorted rows of onset, offset and pitch. mir_eval takes no time before 0, and no note without a length."""
    rows = []
    for note in notes:
        onset_s = max(note.onset_s, 0)
        rows.append((onset_s, max(note.offset_s, onset_s + SHORTEST_NOTE_S), note.pitch))
    return np.array(sorted(rows))


def _cuts_s(onsets_s: np.ndarray, within_s: float) -> np.ndarray:
    """Times that cut the notes into stretches of about `AT_ONCE`, at gaps that no match can cross."""
    onsets_s = np.sort(onsets_s)
    before_gaps = np.flatnonzero(np.diff(onsets_s) > within_s + ROUNDING_S)
    _, first_of_stretch = np.unique(before_gaps // AT_ONCE, return_index=True)
    return onsets_s[before_gaps[first_of_stretch[1:]] + 1]


def _of_stem(notes: Sequence[PlayedNote], stem: str) -> list[PlayedNote]:
    of_stem = [note for note in notes if note.stem == stem]
    if stem != "drums":
        return of_stem
    return [PlayedNote(stem, note.onset_s, 0, KIT[int(note.pitch)]) for note in of_stem if int(note.pitch) in KIT]


def _notes(found: Sequence[PlayedNote], true: Sequence[PlayedNote]) -> Figures:
    pitched = [[note for note in side if note.stem != "drums"] for side in (found, true)]
    yield from zip(("precision", "recall", "onset"), note_scores(*pitched), strict=True)
    yield "onset+offset", note_scores(*pitched, offsets=True)[2]
    ours, theirs = ({note.stem for note in side} for side in (found, true))
    yield "parts", len(ours & theirs) / len(ours | theirs) if ours | theirs else 1.0
    if len(theirs) > 1 or "drums" in theirs:
        for stem in sorted(theirs):
            yield stem, note_scores(_of_stem(found, stem), _of_stem(true, stem))[2]


def _key_words(key: Key) -> str:
    return f"{note_name(nearest_fifth(key.tonic, 1))} {'minor' if key.minor else 'major'}"


def _analysis(result: Annotation, reference: Annotation) -> Figures:
    for name in ("beat", "downbeat") if reference.beats else ():
        sides = [
            np.sort([b.time_s for b in side.beats if name == "beat" or b.beat_in_bar == 1])
            for side in (reference, result)
        ]
        # The first five seconds are left out by custom, unless they are all there is.
        yield name, mir_eval.beat.f_measure(*(map(mir_eval.beat.trim_beats, sides) if (sides[0] > 5).any() else sides))
    if reference.tempo_bpm:
        true, found = np.full(2, reference.tempo_bpm), np.full(2, result.tempo_bpm or 0)
        yield "tempo", mir_eval.tempo.detection(true, 1.0, found, tol=TEMPO_SHARE)[0]
    if reference.meter:
        signatures = [tuple(side.signatures) or (side.meter,) for side in (result, reference)]
        yield "meter", signatures[0] == signatures[1]
    if reference.key:
        weighted = mir_eval.key.weighted_score(_key_words(reference.key), _key_words(result.key)) if result.key else 0
        yield "key", weighted == 1
        yield "key_weighted", weighted
        yield "signature", bool(result.key and (result.key.sharps - reference.key.sharps) % 12 == 0)


def _separation(result: Annotation, reference: Annotation) -> Figures:
    """`sdr` is the plain ratio of a stem to its error. BSS Eval's forgives a filter, and takes the middle 30 s."""
    sounds = {stem: reference.stems[stem]() for stem in sorted(reference.stems) if stem in result.stems}
    shortest = min((sound.length for sound in sounds.values()), default=0)
    plain, middles = [], []
    for stem, sound in sounds.items():
        theirs, ours = sound.read(), result.stems[stem]().read(0, sound.length)
        if theirs.any():
            plain.append(10 * np.log10(np.square(theirs).sum() / (np.square(theirs - ours).sum() + 1e-12)))
            yield f"sdr_{stem}", plain[-1]
            start = max(0, shortest - BSS_S * sound.rate) // 2
            middles.append([side[start : min(start + BSS_S * sound.rate, shortest)] for side in (theirs, ours)])
    if plain:
        yield "sdr", np.mean(plain)
    if middles := [pair for pair in middles if pair[0].any() and pair[1].any()]:
        measures = mir_eval.separation.bss_eval_sources(
            *np.array(middles, float).swapaxes(0, 1), compute_permutation=False
        )
        yield from (
            (name, values.mean())
            for name, values in zip(("bss_sdr", "bss_sir", "bss_sar"), measures, strict=False)
            if np.isfinite(values).all()
        )


def figures(result: Annotation, reference: Annotation) -> dict[str, float]:
    """Each figure by its name, for the estimate `result` against `reference`. docs/evaluation.md defines them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = dict(_notes(result.played or (), reference.played)) if reference.played is not None else {}
        found |= dict(_analysis(result, reference)) | dict(_separation(result, reference))
    found = {name: round(float(value), 4) for name, value in found.items()}
    if reference.written is not None and result.written is not None:
        edits = distance(result.written, reference.written)
        found |= asdict(edits) | {
            "edits": edits.edits,
            "notes": len(reference.written),
            "distance": round(edits.edits / max(len(reference.written), 1), 4),
        }
    return found
