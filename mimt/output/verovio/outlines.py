"""SVG's shapes and transforms in Matplotlib's terms. fontTools reads the paths."""

from __future__ import annotations

import re
from functools import lru_cache
from xml.etree.ElementTree import Element

import numpy as np
from fontTools.pens.basePen import BasePen
from fontTools.svgLib.path import parse_path
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

BLACK = (0.0, 0.0, 0.0)
Point = tuple[float, float]


def numbers(text: str) -> list[float]:
    """The numbers in the value of an attribute."""
    return [float(number) for number in re.findall(r"-?\d*\.?\d+(?:e-?\d+)?", text)]


def transform_of(element: Element, outer: Affine2D) -> Affine2D:
    """The element's own transform, and then that of what it stands in."""
    for name, text in re.findall(r"(\w+)\(([^)]*)\)", element.get("transform", "")):
        first, *rest = numbers(text)
        if name == "rotate":
            x, y = rest or (0, 0)
            step = Affine2D().rotate_deg_around(x, y, first)
        elif name == "translate":
            step = Affine2D().translate(first, *(rest or [0]))
        else:
            step = Affine2D().scale(first, *rest)
        outer = Affine2D(outer.get_matrix() @ step.get_matrix())
    return outer


class _Pen(BasePen):
    def __init__(self) -> None:
        super().__init__()
        self.steps: list[tuple[Point, np.uint8]] = []

    def _moveTo(self, point: Point) -> None:
        self.steps.append((point, Path.MOVETO))

    def _lineTo(self, point: Point) -> None:
        self.steps.append((point, Path.LINETO))

    def _curveToOne(self, *points: Point) -> None:
        self.steps += [(point, Path.CURVE4) for point in points]

    def _closePath(self) -> None:
        self.steps.append(((0, 0), Path.CLOSEPOLY))


@lru_cache(maxsize=1024)
def _path(steps: str) -> Path:
    parse_path(steps, pen := _Pen())
    return Path(np.reshape([point for point, _ in pen.steps], (-1, 2)), [code for _, code in pen.steps] or None)


def outline(shape: Element) -> Path:
    """The outline of a path, polygon, polyline, rect or ellipse."""
    if "points" in shape.attrib:
        closing = "Z" if shape.tag.endswith("polygon") else ""
        return _path(f"M{shape.get('points')}{closing}")
    if "d" in shape.attrib:
        return _path(shape.get("d", ""))
    if shape.tag.endswith("ellipse"):
        unit, names = Path.unit_circle(), ("cx", "cy", "rx", "ry")
    else:
        unit, names = Path.unit_rectangle(), ("x", "y", "width", "height")
    x, y, width, height = (float(shape.get(name, 0)) for name in names)
    return unit.transformed(Affine2D().scale(width, height).translate(x, y))
