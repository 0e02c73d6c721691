"""JSON values as the dataclasses of `mimt.types.played`, checked against their types. A wrong field is named."""

from __future__ import annotations

import difflib
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, cast, get_args, get_origin, get_type_hints

from mimt.errors import InputError, OptionError
from mimt.types.played import MOST_NOTES, UNNAMED_FIELDS, Bounds
from mimt.types.theory import Key, Meter

T = TypeVar("T")
Reader = Callable[[Any, str], Any]
"""Takes a JSON value and its place in the file, such as `parts[1].notes`."""
ESTABLISHED = {
    "title", "duration_s", "tuning_hz", "tempo_bpm", "meter", "key", "key_changes", "stages", "beats", "parts", "stem",
    "instrument", "notes", "onset_s", "offset_s", "pitch", "velocity", "time_s", "beat_in_bar",
}  # fmt: skip
"""The fields that mimt always writes. Only where one of them is absent can an unknown name be a slip for it."""
NEAR_MISS = 0.8
"""The likeness of two names, as difflib measures it, from which one is a slip for the other."""
DEEPEST = 40
"""The deepest nesting that an unknown field may have."""


def wrong(place: str, wanted: str, value: Any = MISSING) -> InputError:
    """The error for a field at `place` that is not what is `wanted`."""
    if value is MISSING:
        return InputError(f"{place} must be {wanted}, but is missing")
    text = json.dumps(value, ensure_ascii=False)
    if "number" in wanted and isinstance(value, str) and value.strip(" -").replace(".", "", 1).isdecimal():
        wanted += ", without quotes"
    return InputError(f"{place or 'the file'} must be {wanted}, not {text if len(text) < 40 else text[:37] + '...'}")


def read(kind: type[T], value: Any, place: str = "") -> T:
    """`value` as an instance of `kind`. A field that is null or absent has its default, if it has one."""
    return _reader(cast(Any, kind))(value, place)


@cache
def _reader(kind: Any) -> Reader:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _number(inner[1], whole=inner[0] is int)
    if type(None) in inner:
        return _reader(inner[0])
    if kind in (int, float):
        return _number(Bounds(-1e9, 1e9), whole=kind is int)
    if origin is Literal:
        return _choice(inner)
    if origin is tuple:
        return _list(_reader(inner[0]))
    if origin is Mapping:
        return _names
    if kind in (str, Key, Meter):
        return _text(str if kind is str else kind.parse)
    if kind is bool:
        return _flag
    assert is_dataclass(kind), f"transcription.json cannot hold {kind}"
    return _record(kind)


def _number(bounds: Bounds, *, whole: bool) -> Reader:
    def number(value: Any, place: str) -> float:
        if type(value) not in (int, float) or not bounds.low <= value <= bounds.high or (whole and value % 1):
            kind = "whole number" if whole else "number"
            raise wrong(place, f"a {kind} from {bounds.low:g} to {bounds.high:g}", value)
        return int(value) if whole else value

    return number


def _flag(value: Any, place: str) -> bool:
    if not isinstance(value, bool):
        raise wrong(place, "true or false", value)
    return value


def _choice(allowed: tuple[str, ...]) -> Reader:
    def choice(value: Any, place: str) -> str:
        if not isinstance(value, str) or value.strip().lower() not in allowed:
            raise wrong(place, f"one of {', '.join(allowed)}", value)
        return value.strip().lower()

    return choice


def _text(parse: Callable[[str], Any]) -> Reader:
    def text(value: Any, place: str) -> Any:
        if not isinstance(value, str):
            raise wrong(place, "text in quotes", value)
        try:
            return parse(value)
        except OptionError as error:
            raise InputError(f"{place}: {error}") from None

    return text


def _names(value: Any, place: str) -> dict[str, str | None]:
    if not isinstance(value, dict) or not all(isinstance(name, str | None) for name in value.values()):
        raise wrong(place, "an object of names", value)
    return value


def _list(item: Reader) -> Reader:
    def items(value: Any, place: str) -> tuple[Any, ...]:
        if not isinstance(value, list):
            raise wrong(place, "a list [...]", value)
        if len(value) > MOST_NOTES:
            raise InputError(f"{place} has more than the limit of {MOST_NOTES:,} entries")
        return tuple(item(each, f"{place}[{index}]") for index, each in enumerate(value))

    return items


def _record(kind: Any) -> Reader:
    hints = get_type_hints(kind, include_extras=True)
    readers = {f.name: _reader(hints[f.name]) for f in fields(kind) if f.name not in UNNAMED_FIELDS}
    required = {f.name for f in fields(kind) if f.default is MISSING and f.default_factory is MISSING}

    def record(value: Any, place: str) -> Any:
        if not isinstance(value, dict):
            raise wrong(place, "an object {...}", value)
        prefix = f"{place}." if place else ""
        given: dict[str, Any] = {}
        if unknown := {name: item for name, item in value.items() if name not in readers}:
            absent = tuple(sorted((readers.keys() & ESTABLISHED) - value.keys()))
            for name in unknown:
                meant = _meant(name, absent)
                if meant and (meant in required or not _extends(name, meant)):
                    raise InputError(f"{prefix}{name} is not a field; did you mean {meant}?")
            if "unknown" in hints:
                given["unknown"] = {name: _storable(item, prefix + name) for name, item in unknown.items()}
        for name, reader in readers.items():
            if name in required or value.get(name) not in (None, ""):
                given[name] = reader(value.get(name, MISSING), prefix + name)
        return kind(**given)

    return record


@cache
def _meant(name: str, absent: tuple[str, ...]) -> str | None:
    return next(iter(difflib.get_close_matches(name.lower().strip(), absent, 1, NEAR_MISS)), None)


def _extends(name: str, field: str) -> bool:
    """Whether a name is a field's with a prefix or a suffix, as `x_velocity` is. That is no slip."""
    return field in name.lower() and name.lower().strip() not in (field, f"{field}s")


def _storable(value: Any, place: str, depth: int = 0) -> Any:
    """The value of an unknown field. NaN and infinity, which Python writes but JSON lacks, become null."""
    if depth > DEEPEST:
        raise InputError(f"{place} is nested more than {DEEPEST} deep")
    if isinstance(value, dict):
        return {name: _storable(item, place, depth + 1) for name, item in value.items()}
    if isinstance(value, list):
        return [_storable(item, place, depth + 1) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
