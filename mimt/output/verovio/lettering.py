"""Text on the page, each letter in the first font that has it. Music signs among it come from Verovio's font."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, parse

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from mimt.output.verovio.outlines import BLACK, outline, transform_of

FAMILIES = ("STIXGeneral", "DejaVu Sans")
"""Both come with Matplotlib. The first has the widths of Times, by which Verovio makes room."""
MUSIC_FONT = "Leipzig"
UNITS_PER_EM = 1000
ANCHORS = {"start": 0.0, "middle": 0.5, "end": 1.0}
NO_FONT = ""


class Run(NamedTuple):
    """Text in one style, of `size` points."""

    text: str
    size: float
    bold: bool = False
    italic: bool = False


class Line(NamedTuple):
    """Runs side by side on a baseline, with their start, middle or end at `x`."""

    runs: Sequence[Run]
    x: float
    y: float
    anchor: str = "start"


def _has(file: str, letter: str) -> bool:
    with suppress(OSError, RuntimeError):
        font = font_manager.get_font(file)
        return bool(font.get_char_index(ord(letter))) and font.scalable
    return False


@cache
def _bundled(bold: bool, italic: bool) -> list[str]:
    style: dict[str, Any] = {"weight": "bold" if bold else "normal", "style": "italic" if italic else "normal"}
    return [font_manager.findfont(FontProperties(family=[family], **style)) for family in FAMILIES]


@cache
def _installed() -> list[str]:
    """The system's fonts, the plain ones first. The last resort has a box for every letter."""
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: (font.style != "normal", font.weight != 400))
    usable = (font for font in fonts if "lastresort" not in font.name.replace(" ", "").lower())
    return list(dict.fromkeys(font.fname for font in usable if "emoji" not in font.name.lower()))


class Lettering:
    """Draws text, and notes the letters that no font has. `data` is Verovio's folder of fonts."""

    def __init__(self, data: Path) -> None:
        self._signs = data / MUSIC_FONT
        boxes = parse(data / f"{MUSIC_FONT}.xml").iter("g")
        self._advances = {chr(int(box.get("c", "0"), 16)): float(box.get("h-a-x", box.get("w", 0))) for box in boxes}
        self._font_of, self._sign = cache(self._find_font), cache(self._read_sign)
        self._found: list[str] = []
        self.lacking: list[str] = []

    def _read_sign(self, letter: str) -> list[Element]:
        return [each for each in parse(self._signs / f"{ord(letter):04X}.xml").iter() if "d" in each.attrib]

    def _find_font(self, letter: str, bold: bool, italic: bool) -> str:
        if letter in self._advances and unicodedata.category(letter) == "Co":
            return MUSIC_FONT
        for file in *_bundled(bold, italic), *self._found, *_installed():
            if _has(file, letter):
                if file not in self._found:
                    self._found.append(file)
                return file
        is_invisible = unicodedata.category(letter) == "Cf" or "\ufe00" <= letter <= "\ufe0f"  # Variation selectors.
        if not is_invisible:
            self.lacking.append(letter)
        return NO_FONT

    def _pieces(self, runs: Sequence[Run]) -> Iterator[tuple[str, FontProperties | float, float]]:
        """Text, its font or the size of a music sign, and its width."""
        for run in (run for run in runs if run.size > 0):
            fonts = [(self._font_of(letter, run.bold, run.italic), letter) for letter in run.text]
            for file, same in groupby(fonts, key=lambda pair: pair[0]):
                letters = "".join(letter for _, letter in same)
                if file == MUSIC_FONT:
                    yield from ((sign, run.size, self._advances[sign] * run.size / UNITS_PER_EM) for sign in letters)
                elif file != NO_FONT:
                    font = FontProperties(fname=file, size=run.size)
                    width = text_to_path.get_text_width_height_descent(letters, font, False)[0]
                    yield letters, font, width * run.size / font.get_size()  # No font is set smaller than 1.

    def width(self, runs: Sequence[Run]) -> float:
        """The width of the runs side by side, in points."""
        return sum(width for *_, width in self._pieces(runs))

    def draw(self, renderer: Any, lines: Sequence[Line]) -> None:
        """Put the lines on the page that a PDF renderer is at."""
        pen = renderer.new_gc()
        pen.set_foreground(BLACK)
        pen.set_linewidth(0)
        for line in lines:
            pieces = list(self._pieces(line.runs))
            x = line.x - ANCHORS[line.anchor] * sum(width for *_, width in pieces)
            for letters, font, width in pieces:
                if isinstance(font, FontProperties):
                    renderer.draw_text(pen, x, line.y, letters, font, 0)
                else:
                    sized = Affine2D().scale(font / UNITS_PER_EM, -font / UNITS_PER_EM).translate(x, line.y)
                    for shape in self._sign(letters):
                        renderer.draw_path(pen, outline(shape), transform_of(shape, sized), BLACK)
                x += width
        pen.restore()

    def artist(self, lines: Sequence[Line]) -> Artist:
        """What draws these lines on a figure."""
        return _Lines(self, lines)


class _Lines(Artist):
    def __init__(self, lettering: Lettering, lines: Sequence[Line]) -> None:
        super().__init__()
        self._lettering, self._lines = lettering, lines

    def draw(self, renderer: Any) -> None:
        self._lettering.draw(renderer, self._lines)
