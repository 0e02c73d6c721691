"""MIDI files written byte by byte, so that they can hold what mido refuses to write. Times are in quarters."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

from datasets.pieces import read_line, spelt
from mimt.evaluation.scores import of_score

QUARTER = 480


def quantity(number):
    groups = [number >> shift & 0x7F for shift in (21, 14, 7) if number >> shift]
    return bytes([*(group | 0x80 for group in groups), number & 0x7F])


def meta(kind, data, at=0):
    return [(at, bytes([0xFF, kind]) + quantity(len(data)) + bytes(data))]


def name(text, encoding="utf-8"):
    return meta(0x03, text.encode(encoding))


def tempo(qpm, at=0):
    return meta(0x51, round(6e7 / qpm).to_bytes(3), at)


def meter(text, at=0):
    count, unit = map(int, text.split("/"))
    return meta(0x58, [count, unit.bit_length() - 1, 24, 8], at)


def key(sharps, mode=0, at=0):
    return meta(0x59, [sharps % 256, mode], at)


def sysex(text, at=0):
    data = bytes.fromhex(text + " F7")
    return [(at, b"\xf0" + quantity(len(data)) + data)]


def program(number, channel=0, bank=None, at=0):
    return [(at, bytes([0xB0 | channel, 0, bank or 0]))] * (bank is not None) + [(at, bytes([0xC0 | channel, number]))]


def control(number, value, channel=0, at=0):
    return [(at, bytes([0xB0 | channel, number, value]))]


def parameter(number, value, channel=0, at=0):
    """Sets a registered parameter."""
    return control(101, 0, channel, at) + control(100, number, channel, at) + control(6, value, channel, at)


def bend(semitones, at=0, reach=2, channel=0):
    value = min(round(8192 + 8192 * semitones / reach), 16383)
    return [(at, bytes([0xE0 | channel, value & 0x7F, value >> 7]))]


def notes(text, channel=0, at=0, gate=1, gap=0):
    """`text` is as `datasets.pieces.read_line` takes it. Each key is held for `gate` of its value, less `gap`."""
    return [
        event
        for start, length, pitch in written(text, at)
        for event in (
            (start, bytes([0x90 | channel, pitch, 80])),
            (start + length * Fraction(gate) - gap, bytes([0x90 | channel, pitch, 0])),
        )
    ]


def written(text, at=0):
    return Counter((at + start, length, spelt(name)[0]) for start, length, names in read_line(text) for name in names)


def chunk(events, running=False):
    body, now, status = b"", 0, None
    for at, data in sorted(events, key=lambda event: round(event[0] * QUARTER)):
        body += quantity(round(at * QUARTER) - now) + data[running and data[0] == status :]
        now, status = round(at * QUARTER), data[0] if data[0] < 0xF0 else status
    return b"MTrk" + (len(body) + 4).to_bytes(4) + body + b"\0\xff\x2f\0"


def smf(*tracks, kind=1, running=False):
    header = b"MThd\0\0\0\6" + kind.to_bytes(2) + len(tracks).to_bytes(2) + QUARTER.to_bytes(2)
    return header + b"".join(chunk(track, running) for track in tracks)


def on_the_page(score, part=None, staff=None):
    """The start, length and pitch of each written note: of the whole score, of one part, or of one of its staves."""
    parts = score.parts if part is None else [score.parts[part]]
    parts = parts if staff is None else [replace(parts[0], staves=[parts[0].staves[staff]])]
    return Counter((note.start_q, note.length_q, note.pitch) for note in of_score(replace(score, parts=parts)))
