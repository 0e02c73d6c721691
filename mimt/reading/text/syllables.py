"""Words as the syllables that are sung, in any script. Hyphens that the user typed have the last word."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import pyphen

VOWELS = frozenset("aeiouyæøœıəαεηιουωаеиоуыэюяіє")
"""Of the Latin, Greek and Cyrillic alphabets, without their accents."""
ONSETS = re.compile(r"(?:sch|[cgpstw]h|[bcdfgkpt]r|[bcfgkp]l|.)$")
"""The consonants that go with the vowel after them."""
HIATUS = re.compile(r"(?<=[а-яёіє])|(?<=í)|(?=[íëï])|(?<=[ae])(?=o)|(?<=o)(?=a)")
"""Where two vowels are sung apart, in other languages than English."""
SILENT_E = re.compile(r"(?<![^aeiouylrw]l)(?<![^aeiour]r)(?:e|(?<![td])ed|(?<![scgxz])(?<![cs]h)es)$")
"""English endings that are no syllable."""
CONTRACTION = re.compile(r"(?<=[dst])(?=n['’]t)|(?<=[^\W\d_aeiouy])(?=['’](?!re\b|ve\b)[^\Waeiouy]+[aeiouy])")
"""Where a syllable starts in "isn't" and "ev'ry"."""
ENGLISH = frozenset(
    "the and you of to that it my is with for your on we when all i'm don't love this are be what but".split()  # noqa: SIM905
)
ENGLISH_SHARE = 0.12
"""The share of those words from which a text is English."""
BY_CHARACTER = re.compile("[\u3041-\u30fa\u3005\u3400-\u9fff\uac00-\ud7a3\uf900-\ufaff\U00020000-\U0003ffff]")
"""Kana, Han and Hangul, in which each character takes a note, and no hyphens are printed."""
SMALL_KANA = "ぁぃぅぇぉゃゅょゎっァィゥェォャュョヮッ"
INDIC = re.compile("[\u0900-\u0dff]")
VIRAMA = 9
"""The combining class of the sign that joins two Indic consonants."""


def is_english(words: Sequence[str]) -> bool:
    """Whether a text is English, whose spelling hides its syllables, or else is too short to tell and plain ASCII."""
    plain = [word.lower().replace("’", "'").strip('.,;:!?"()') for word in words]
    common = sum(word in ENGLISH for word in plain)
    return common >= ENGLISH_SHARE * len(plain) or (len(plain) < 1 / ENGLISH_SHARE and "".join(plain).isascii())


def split(word: str, *, english: bool) -> list[tuple[str, bool]]:
    """The syllables of a word with its punctuation, and for each whether a hyphen follows. No letter is lost."""
    typed = re.split(r"(?<=[^-])-+(?=[^-])", word)
    if BY_CHARACTER.search(word):
        return [(each, False) for piece in typed for each in _cut(piece, _characters(piece))]
    if len(typed) == 1:
        typed = _cut(word, _aksharas(word) if INDIC.search(word) else _breaks(word, english))
    return [(each, number < len(typed)) for number, each in enumerate(typed, 1)]


def _cut(word: str, breaks: Iterator[int]) -> list[str]:
    """The word cut at these indices. A piece without a letter or a digit stays with the one after it."""
    edges = [0]
    for edge in sorted(set(breaks)):
        if any(map(str.isalnum, word[edges[-1] : edge])) and any(map(str.isalnum, word[edge:])):
            edges.append(edge)
    return [word[first:stop] for first, stop in pairwise([*edges, len(word)])]


def _characters(word: str) -> Iterator[int]:
    for index, (before, letter) in enumerate(pairwise(word), 1):
        opens = unicodedata.category(letter) in ("Ps", "Pi")
        starts_latin = letter.isalnum() and letter.isascii() and not before.isascii()
        takes_a_note = BY_CHARACTER.match(letter) or starts_latin
        if opens or (takes_a_note and letter not in SMALL_KANA and unicodedata.category(letter) != "Mn"):
            yield index


def _aksharas(word: str) -> Iterator[int]:
    """The indices at which the syllables of a word in an Indic script start."""
    for index, (before, letter) in enumerate(pairwise(word), 1):
        if letter.isalpha() and unicodedata.combining(before) != VIRAMA and before != "\u200d":
            yield index


@cache
def _hyphenator() -> pyphen.Pyphen:
    return pyphen.Pyphen(lang="en_US", left=1, right=2)


def _breaks(word: str, english: bool) -> Iterator[int]:
    """The indices at which a word's syllables start: at a typesetter's hyphens, and else between its vowels."""
    lower = "".join(letter.lower()[0] for letter in word)
    yield from (found.start() for found in CONTRACTION.finditer(lower) if english)
    for found in re.finditer(r"[^\W\d_]+", lower):
        letters, start = found[0], found.start()
        edges = [0, *(map(int, _hyphenator().positions(letters)) if english else ()), len(letters)]
        nuclei = list(_nuclei(letters, edges, english))
        for (_, stop), (first, _) in pairwise(nuclei):
            printed = [edge for edge in edges if stop <= edge <= first]
            onset = ONSETS.search(letters[stop:first])
            if printed:
                yield start + printed[0]
            elif onset:
                yield start + stop + onset.start()
            else:
                yield start + first


def _is_vowel(letter: str) -> bool:
    return letter != "й" and unicodedata.normalize("NFD", letter)[0] in VOWELS


def _nuclei(letters: str, edges: Sequence[int], english: bool) -> Iterator[tuple[int, int]]:
    """Where each run of vowels that is sung as one starts and stops."""
    vowels = "".join("v" if _is_vowel(letter) else "." for letter in letters)
    if letters[0] == "y" and vowels[1:2] == "v":  # A consonant, as in "you".
        vowels = "." + vowels[1:]
    apart = set(edges) if english else {found.start() for found in HIATUS.finditer(letters)}
    silent = set()
    for first, stop in pairwise(edges if english else ()):
        since = first if stop < len(letters) else 0  # Inside a word, as in "love-ly", the piece needs its own vowel.
        if (found := SILENT_E.search(letters, first, stop)) and "v." in vowels[since : found.start()]:
            silent.add(found.start())
    for run in re.finditer("v+", vowels):
        if run.start() not in silent:
            yield from pairwise([run.start(), *sorted(n for n in apart if run.start() < n < run.end()), run.end()])
