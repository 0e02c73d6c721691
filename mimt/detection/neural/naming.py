"""Which instrument plays some notes of `other`, from the network's timbres and the notes' range."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mimt.detection.neural.decoding import Span
from mimt.detection.neural.ensemble import is_one_line
from mimt.detection.neural.features import LOWEST_PITCH
from mimt.detection.neural.rolls import CERTAIN, TIMBRES, Rolls
from mimt.detection.neural.timbre import BLOWN, BOWED, cells
from mimt.types.instruments import INSTRUMENTS

CLEAR, CLEAR_ALONE = 2.8, 2.0
"""How many times the votes of the runner-up a family needs to be named. That of a line needs
less where no other line of its stem colours it."""
CLEAR_WIND = 2.5
"""The same for one wind instrument against the others."""
FAMILY_OF = dict.fromkeys(BOWED, "strings") | dict.fromkeys(BLOWN, "winds")
"""Every other timbre is its own family."""
STRAY_SHARE = 0.04
"""So many of an instrument's notes may be heard outside its compass."""
MELODIC_SHARE = 0.6
"""Of the votes: what strings and winds need together for the notes to be an ensemble's."""


def timbres(rolls: Rolls, spans: Sequence[Span]) -> np.ndarray:
    """(notes, TIMBRES): the probability that each plays the note."""
    return rolls.timbre[cells(rolls, spans)] / CERTAIN


def _votes(rolls: Rolls, spans: Sequence[Span]) -> tuple[dict[str, float], dict[str, float]]:
    """For each timbre, and for each family."""
    votes = dict(zip(TIMBRES, timbres(rolls, spans).sum(axis=0).tolist(), strict=True))
    families: dict[str, float] = {}
    for name, count in votes.items():
        families[FAMILY_OF.get(name, name)] = families.get(FAMILY_OF.get(name, name), 0) + count
    return votes, families


def is_melodic(rolls: Rolls, spans: Sequence[Span]) -> bool:
    """Whether the notes are bowed or blown, and not a guitar's, an organ's or a synthesiser's."""
    families = _votes(rolls, spans)[1]
    return families["strings"] + families["winds"] > MELODIC_SHARE * sum(families.values())


def can_play(name: str, spans: Sequence[Span]) -> bool:
    """Whether the notes lie in the compass of the instrument of this name."""
    low, high = INSTRUMENTS[name.capitalize()].compass
    return sum(not low <= span.key + LOWEST_PITCH <= high for span in spans) <= STRAY_SHARE * len(spans)


def instrument(rolls: Rolls, spans: Sequence[Span], *, one_player: bool = False) -> str | None:
    """The family that clearly has most of these notes, or None.

    If one instrument of that family clearly has them, and could play them all, it is named instead.
    """
    votes, families = _votes(rolls, spans)
    alone = not one_player and is_one_line(spans)
    family, one_player = _clear(families, CLEAR_ALONE if alone else CLEAR), one_player or alone
    if family == "strings" and (one_player or votes["violin"] > votes["strings"]):
        # They differ more in range than in sound, and only a violin is often heard alone in chords.
        able = ["Violin", "Viola", "Cello"] if one_player else ["Violin"]
        able = able[2:] if votes["cello"] > CLEAR * votes["violin"] else able
        return next((name for name in able if can_play(name, spans)), "Strings")
    own = _clear({name: votes[name] for name in BLOWN}, CLEAR_WIND)
    named = own if family == "winds" and one_player and own and can_play(own, spans) else family
    return named and named.capitalize()


def _clear(votes: dict[str, float], times: float = CLEAR) -> str | None:
    first, second, *_ = [*sorted(votes.values(), reverse=True), 0, 0]
    return max(votes, key=votes.__getitem__) if first > times * second else None
