"""Bytes as text, for every reader. charset_normalizer judges which legacy code page fits.

Unicode is not left to it, since it takes a short text such as "♭" for Shift JIS, and "Café" for UTF-16.
"""

from __future__ import annotations

import json
from collections.abc import Sequence

WESTERN = "cp1252"
CODE_PAGES = (WESTERN, "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950")
"""What Windows calls ANSI in different countries."""
BROKEN = "\ufffd"
"""What stands for bytes that are no letter."""


def unicode_text(data: bytes, errors: str = "replace") -> str:
    """The text of a file in UTF-8, -16 or -32, without the byte-order marks and padding that editors leave.

    Digits and ASCII letters come out right in a legacy code page too. `errors` is as for `bytes.decode`.
    """
    return data.decode(json.detect_encoding(data), errors).lstrip("\ufeff").rstrip("\0\x1a")


def guess_code_page(data: bytes, candidates: Sequence[str] = CODE_PAGES) -> str | None:
    """The code page in which the bytes look most like text. None if they look like text in none."""
    from charset_normalizer import from_bytes

    matches = from_bytes(data, cp_isolation=list(candidates))
    if (best := matches.best()) is None:
        return None
    # Western wins a tie, since by the frequency of its letters a line of French or Spanish passes for Polish.
    tied = [match for match in matches if match.chaos <= best.chaos]
    return WESTERN if any(WESTERN in match.could_be_from_charset for match in tied) else best.encoding
