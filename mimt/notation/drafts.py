"""A part on its way to the page, and how its notes are to be read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from mimt.notation import hands, ornaments, rhythm, tablature, tune, value_network
from mimt.notation.grid import Grid, GridNote, notes_of
from mimt.notation.voices import Chord
from mimt.options import Options
from mimt.types import instruments, kit
from mimt.types.instruments import Instrument
from mimt.types.played import Part, Performance

DETECTED = rhythm.Manner(error_s=0.024, collision=5)
SUNG = rhythm.Manner(error_s=0.06, collision=14)
LOW = rhythm.Manner(error_s=0.05, collision=6)
STRUCK = rhythm.Manner(error_s=0.026, collision=1)
PERFORMED = rhythm.Manner(error_s=0.016)
QUANTISED = rhythm.Manner(error_s=0.002)
"""A detector's notes, a singer's, a bass's, whose attack is slow, a drummer's, whose flams are one hit, a MIDI
keyboard's, and a sequencer's."""
KEYBOARDS = ("Piano", "Organ", "Harp")


@dataclass
class Staff:
    """The notes of one staff. `hand` is its usual clef, if it is one of two."""

    notes: list[GridNote]
    hand: str | None = None
    divisions: dict[int, int] = field(default_factory=dict)
    voices: list[list[Chord]] = field(default_factory=list)


@dataclass
class Draft:
    """A part while it is being notated."""

    part: Part
    player: Instrument
    notes: list[GridNote]
    staves: list[Staff]
    tab: tuple[int, ...] = ()
    capo: int = 0
    in_a_band: bool = False
    """Whether it was heard among so many others that the ends of its notes say little."""
    tidy_tune: bool = False
    """Whether it is a singer's, and written as a song book would have it."""
    worded: bool = False
    """Whether it is a single staff with lyrics."""
    one_voice: bool = False
    exact: bool = False
    """Whether the notes lie on the grid, and are to be written as they stand."""
    learnt: bool = False
    """Whether the value network says how they are written. Else rules do."""
    estimates: dict[GridNote, value_network.Estimate] = field(default_factory=dict)

    @property
    def detected(self) -> bool:
        """Whether the notes were found in sound."""
        return self.part.timing == "detected"

    @property
    def manner(self) -> rhythm.Manner:
        """How its timing is read."""
        if self.detected:
            return {"vocals": SUNG, "bass": LOW, "drums": STRUCK}.get(self.part.stem, DETECTED)
        return QUANTISED if self.exact else PERFORMED

    def take(self, notes: list[GridNote]) -> None:
        """Go on with other notes, before they are shared among the staves."""
        self.notes = self.staves[0].notes = notes


def drafts_of(performance: Performance, grid: Grid, options: Options, *, plain: bool) -> list[Draft]:
    """A draft of each part, with its staves and its tuning. Its notes are not placed yet."""
    parts, tab = performance.parts, bool(options.tab or options.strings or options.capo)
    guitars = [tab and part.player.name == "Other" and not performance.is_line(part) for part in parts]
    players = [instruments.named("guitar") if own else part.player for part, own in zip(parts, guitars, strict=True)]
    drafts = []
    for part, player in zip(parts, players, strict=True):
        company = sum(other.stem == part.stem for other in parts)
        in_a_band = part.timing == "detected" and len({other.stem for other in parts}) > 2
        if plain or in_a_band or player.strings or part.stem in ("vocals", "drums"):
            notes = notes_of(part, grid, options.semitones)
        else:
            notes = ornaments.notes_with_signs(part, grid, options.semitones, trills=not options.as_played)
        draft = Draft(part, player, notes, [Staff(notes)], in_a_band=in_a_band)
        separated = draft.detected and company > 1 and performance.is_line(part)
        if draft.detected and part.stem == "vocals" and company == 1 and not (plain or options.as_played):
            draft.tidy_tune = True
            draft.take(tune.without_scoops(notes))
        if part.stem == "drums":
            for note in notes:
                note.pitch = kit.drum(note.pitch).number
        elif tab and player.strings:
            if options.instrument_key == "C":
                guitar = any(each.strings and each.stem != "bass" for each in players)
                draft.capo = options.capo * (player.stem != "bass")
                draft.tab = tablature.tuning_for(
                    notes, player.strings, options.strings, draft.capo, guitar=guitar, detected=draft.detected
                )
        elif not separated and _needs_two_staves(part, player, notes, company):
            draft.staves = [Staff(notes, "treble"), Staff([], "bass")]
        one_line = player.one_line or separated
        draft.worded = bool(performance.lyrics) and part is performance.tune and len(draft.staves) == 1
        draft.one_voice = plain or one_line or draft.worded or in_a_band or part.stem == "drums" or bool(draft.tab)
        drafts.append(draft)
    return drafts


def _needs_two_staves(part: Part, player: Instrument, notes: Sequence[GridNote], company: int) -> bool:
    if part.stem == "vocals":
        return False
    if any(note.hand == "left" and note.choices for note in notes):
        return True
    free = any(note.hand for note in notes) or not (player.clef or (player.one_line and company > 1))
    return free and hands.needs_two_staves(notes, keyboard=player.name in KEYBOARDS)


def reads_chords(drafts: Sequence[Draft]) -> bool:
    """Whether anyone plays from chord symbols. In a choir, a quartet or an orchestra nobody does."""
    lines = sum(
        d.player.stem in ("vocals", "other") and (d.player.clef is not None or d.player.melodic) for d in drafts
    )
    band = any(draft.player.strings or draft.part.stem in ("piano", "drums") for draft in drafts)
    return band or lines < 2
