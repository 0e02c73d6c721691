"""What a GM, GS or XG module makes of the messages that choose a channel's sound and pitch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import dataclass, field

from mimt.reading.midi.events import BEND, CONTROL, PROGRAM, SYSEX, Event
from mimt.types.midi_tag import DRUM_CHANNEL

BANK_SELECT = 0
DATA_ENTRY = 6
DATA_ENTRY_FINE = 38
RESET_CONTROLLERS = 121
NRPN_FINE = 98
NRPN = 99
RPN_FINE = 100
RPN = 101
"""Controllers. The last four choose the parameter that data entry sets."""
TUNING_CONTROLLERS = {DATA_ENTRY, DATA_ENTRY_FINE, RESET_CONTROLLERS, NRPN_FINE, NRPN, RPN_FINE, RPN}
BEND_RANGE = (0, 0)
FINE_TUNING = (0, 1)
COARSE_TUNING = (0, 2)
NO_PARAMETER = (127, 127)
"""Registered parameters."""
CENTRE = 64
"""The data byte that stands for no change of pitch."""
XG_MELODY = 0
XG_EFFECTS = 64
GM2_DRUMS = 120
GM2_MELODY = 121
XG_EFFECT_KIT = 126
XG_DRUMS = 127
"""Values of the bank select."""
FIRST_EFFECT = 120
"""The General MIDI programs from here on are noises: breath, surf, birds, a telephone, applause."""
Channel = tuple[bytes, int]
"""A port, by its number or name, and one of its 16 channels."""


@dataclass(frozen=True)
class Patch:
    """What a channel plays."""

    program: int | None = None
    """None if the file sets none."""
    drums: bool = False
    effect_kit: bool = False
    """Whether each key is another noise."""

    @property
    def is_effect(self) -> bool:
        """Whether its sound is a noise."""
        return self.effect_kit or (not self.drums and (self.program or 0) >= FIRST_EFFECT)

    @property
    def is_pitched(self) -> bool:
        """Whether its keys are pitches, which tuning and bends move, and do not choose among sounds."""
        return not (self.drums or self.effect_kit)


@dataclass
class _Part:
    """What a module holds of one channel's sound."""

    bank: int | None = None
    next_bank: int | None = None
    """A bank select takes effect at the next program change."""
    rhythm: bool | None = None
    """Whether a GS or XG message has made it a drum part."""
    key_shift: int = 0
    """In semitones."""


@dataclass
class _Tuning:
    """What the controllers have made of one channel's pitch, in semitones."""

    parameter: tuple[int, int] = NO_PARAMETER
    wheel: float = 0.0
    """From -1 to 1."""
    bend_range: float = 2.0
    fine_tuning: float = 0.0
    coarse_tuning: int = 0

    def control(self, number: int, value: int) -> None:
        if number == RPN:
            self.parameter = value, self.parameter[1]
        elif number == RPN_FINE:
            self.parameter = self.parameter[0], value
        elif number in (NRPN, NRPN_FINE):
            self.parameter = NO_PARAMETER
        elif number == RESET_CONTROLLERS:  # By RP-015, the bank, the program and the parameters' values stay.
            self.wheel, self.parameter = 0.0, NO_PARAMETER
        elif (number, self.parameter) == (DATA_ENTRY, BEND_RANGE):
            self.bend_range = value
        elif (number, self.parameter) == (DATA_ENTRY_FINE, BEND_RANGE):
            self.bend_range = int(self.bend_range) + min(value, 99) / 100
        elif (number, self.parameter) == (DATA_ENTRY, FINE_TUNING):
            self.fine_tuning = value / CENTRE - 1
        elif (number, self.parameter) == (DATA_ENTRY, COARSE_TUNING):
            self.coarse_tuning = value - CENTRE


@dataclass
class _Module:
    """The 16 channels of one port, since its last reset."""

    standard: str = ""
    transposition: int = 0
    channels: dict[int, _Part] = field(default_factory=lambda: defaultdict(_Part))
    tunings: dict[tuple[int, int], _Tuning] = field(default_factory=lambda: defaultdict(_Tuning))
    """By channel and track."""


class Synthesiser:
    """Receives a song's messages in order of time, and says how a track's notes on a channel sound after them."""

    def __init__(self, players: Mapping[Channel, Set[int]]) -> None:
        self._players = players
        """The tracks that have notes on each channel."""
        self._modules: dict[bytes, _Module] = defaultdict(_Module)
        self._programs: dict[Channel | tuple[Channel, int], int] = {}

    def reached(self, channel: Channel, sender: int) -> Set[int]:
        """The tracks whose notes obey a controller that one track sends on a channel.

        A DAW exports every track on one channel, though each had an instrument of its own. So a track with notes
        there controls only those.
        """
        tracks = self._players.get(channel, set())
        return {sender} if sender in tracks else tracks

    def receive(self, event: Event, port: bytes, track: int) -> None:
        """Take a message that a track sends to a port."""
        if event.kind == SYSEX:
            self._exclusive(event.data, port)
            return
        channel, module = (port, event.number), self._modules[port]
        part = module.channels[event.number]
        if event.kind == PROGRAM:
            self._programs[channel] = self._programs[channel, track] = event.data[0]
            part.bank = part.next_bank
        elif event.kind == CONTROL and event.data[0] == BANK_SELECT:
            part.next_bank = event.data[1]
        elif event.kind == CONTROL and event.data[0] in TUNING_CONTROLLERS:
            for player in self.reached(channel, track):
                module.tunings[event.number, player].control(*event.data)
        elif event.kind == BEND:
            for player in self.reached(channel, track):
                module.tunings[event.number, player].wheel = (event.data[1] + event.data[0] / 128) / CENTRE - 1

    def _exclusive(self, data: bytes, port: bytes) -> None:
        module = self._modules[port]
        match tuple(data):
            case (0x7E, _, 0x09, 0x01, *_):
                self._modules[port] = _Module("GM")
            case (0x7E, _, 0x09, 0x03, *_):
                self._modules[port] = _Module("GM2")
            case (0x7E, _, 0x09, 0x02, *_):  # GM System Off.
                module.standard = ""
            case (0x41, _, 0x42, 0x12, 0x40 | 0x00, 0x00, 0x7F, *_):
                # A file that resets both is written for XG, which has the larger set of sounds.
                self._modules[port] = _Module("XG" if module.standard == "XG" else "GS")
            case (0x43, _, 0x4C, 0x00, 0x00, 0x7E, *_):
                self._modules[port] = _Module("XG")
            case (
                (0x7F, _, 0x04, 0x04, _, shift, _, *_)  # Master coarse tuning.
                | (0x41, _, 0x42, 0x12, 0x40, 0x00, 0x05, shift, _, *_)  # GS master key shift.
                | (0x43, _, 0x4C, 0x00, 0x00, 0x06, shift, _, *_)  # XG transpose.
            ):
                module.transposition = shift - CENTRE
            case (0x41, _, 0x42, 0x12, 0x40, block, 0x15, mode, _, *_) if block >> 4 == 1:  # Use for rhythm part.
                module.channels[_roland_channel(block)].rhythm = mode > 0
            case (0x41, _, 0x42, 0x12, 0x40, block, 0x16, shift, _, *_) if block >> 4 == 1:  # Pitch key shift.
                module.channels[_roland_channel(block)].key_shift = shift - CENTRE
            case (0x43, _, 0x4C, 0x08, part, 0x01, bank, _, *_):
                module.channels[part].bank = module.channels[part].next_bank = bank
            case (0x43, _, 0x4C, 0x08, part, 0x07, mode, _, *_):  # Part mode.
                module.channels[part].rhythm = mode > 0
            case (0x43, _, 0x4C, 0x08, part, 0x08, shift, _, *_):  # Note shift.
                module.channels[part].key_shift = shift - CENTRE

    def patch(self, channel: Channel, track: int) -> Patch:
        """The sound of a track's notes on a channel."""
        module = self._modules[channel[0]]
        part = module.channels[channel[1]]
        # Tracks that share a channel but set programs of their own were meant for different ports.
        program = self._programs.get((channel, track), self._programs.get(channel))
        bank = part.next_bank if program is None else part.bank
        if module.standard == "XG" and bank in (XG_EFFECTS, XG_EFFECT_KIT):
            return Patch(FIRST_EFFECT, effect_kit=bank == XG_EFFECT_KIT)
        if module.standard == "GM":  # It has no banks.
            bank = None
        if bank == GM2_DRUMS or (bank == XG_DRUMS and module.standard in ("", "XG")):  # To GS, 127 is the MT-32's.
            return Patch(program, drums=True)
        if part.rhythm is not None:
            return Patch(program, part.rhythm)
        melodic = bank == GM2_MELODY or (bank == XG_MELODY and module.standard == "XG")
        return Patch(program, channel[1] == DRUM_CHANNEL and not melodic)

    def transposition(self, channel: Channel, track: int) -> int:
        """The whole semitones by which a track's notes on a channel are set to sound above their keys."""
        module, number = self._modules[channel[0]], channel[1]
        return module.transposition + module.channels[number].key_shift + module.tunings[number, track].coarse_tuning

    def bend(self, channel: Channel, track: int) -> float:
        """The semitones that the pitch wheel and the fine tuning add to that."""
        tuning = self._modules[channel[0]].tunings[channel[1], track]
        return tuning.wheel * tuning.bend_range + tuning.fine_tuning


def _roland_channel(block: int) -> int:
    """The channel of a GS part's address. Roland numbers channel 10 first."""
    part = block & 0x0F
    if part == 0:
        return DRUM_CHANNEL
    return part - 1 if part <= DRUM_CHANNEL else part
