"""JSON as people and editors save it. What is unambiguous is read, and for the rest the cause is named.

pyjson5 is not used: it refuses `#` comments and the fence of a code block, and silently drops the backslash of a
Windows path that someone has typed into a string.
"""

from __future__ import annotations

import json
import re
from contextlib import suppress
from typing import Any

from mimt.errors import InputError
from mimt.reading.text.decoding import unicode_text

STRING = r'"(?:[^"\\\n]|\\.)*+"'
IGNORED = re.compile(
    rf"({STRING})|//[^\n]*|/\*.*?(?:\*/|\Z)|^[ \t]*(?:```|#)[^\n]*|[^\S \t\n]|[\ufeff\u200b]", re.DOTALL | re.MULTILINE
)
"""Outside strings: comments, the fence of a code block, and the odd spaces that come from a web page."""
TRAILING_COMMA = re.compile(rf"({STRING})|,(?=\s*+[]}}])")
TYPOGRAPHIC_QUOTES = "it has typographic quotes; JSON needs straight ones, so turn off smart quotes"
CAUSES = {
    r"[“”„«»‘’]": TYPOGRAPHIC_QUOTES,
    r"'": "JSON needs double quotes, not single ones",
    r"(<{7}|={7}|>{7})": "it has the marks of a merge conflict",
    r"(?<=\d,)\d": "a number has a decimal comma; JSON needs a point",
    r"(True|False|None)\b": "JSON spells these true, false and null",
    r"\s*\Z": "the file ends too soon; it is cut off",
}
"""The cause of an error, by what stands at its place."""


def decoded(data: bytes) -> str:
    """The text of a file in UTF-8, -16 or -32, with line feeds, and without a mark or padding.

    A legacy code page is refused: a title's few letters do not tell which one it is.
    """
    try:
        text = unicode_text(data, "strict")
    except UnicodeDecodeError as error:
        line = len((error.object[: error.start].decode(error.encoding, "replace") + ".").splitlines())
        if error.end >= len(error.object):
            raise InputError(f"the file ends within a letter in line {line}; it is cut off") from None
        raise InputError(
            f"line {line} is not UTF-8, but in another encoding, such as Windows-1252 (ANSI); save the file as UTF-8"
        ) from None
    return re.sub("\r\n?", "\n", text)


def parsed(data: bytes) -> Any:
    """The value in a JSON file, which may have comments and trailing commas. Otherwise it is an `InputError`."""
    if data.startswith(b"{\\rtf"):
        raise InputError("it is rich text; save it as plain text")
    if not (text := decoded(data)).strip():
        raise InputError("the file is empty")
    try:
        with suppress(json.JSONDecodeError):
            return json.loads(text)
        text = TRAILING_COMMA.sub(_blanked, IGNORED.sub(_blanked, text))
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON at line {error.lineno}, column {error.colno}: {_cause(error)}") from None
    except (RecursionError, ValueError):
        raise InputError("not a transcription: the JSON is nested too deeply or has an endless number") from None


def _blanked(found: re.Match[str]) -> str:
    """A string stays. The rest becomes spaces, so that lines and columns are still the file's."""
    return found[1] or re.sub(r"[^\n]", " ", found[0])


def _cause(error: json.JSONDecodeError) -> str:
    for pattern, cause in CAUSES.items():
        if re.compile(pattern).match(error.doc, error.pos):
            return cause
    if error.msg.startswith("Unterminated string"):
        return "a closing quote is missing, or the file is cut off"
    line_before = error.doc[: error.pos].rsplit("\n", 2)[-2:][0]
    if re.search(r'"[^"\n]*[“”]', line_before):  # A string that such a quote was to close has run on.
        return TYPOGRAPHIC_QUOTES
    if not error.doc.rstrip().endswith(("}", "]")) and "\n" not in error.doc[error.pos :].rstrip():
        return "the file ends too soon; it is cut off" if error.msg != "Extra data" else "there is more after the end"
    return error.msg
