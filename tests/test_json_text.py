"""transcription.json as people and editors save it."""

import codecs
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mimt
from mimt.reading.kinds import kind_of
from mimt.reading.text.json_file import read_json
from mimt.reading.text.json_text import parsed
from tests.conftest import ROOT

STORED = json.loads((ROOT / "tests" / "format-2" / "transcription.json").read_bytes())
TITLE = "Café, ] // /* à"


def text(title=TITLE):
    return json.dumps({"title": title} | STORED | {"title": title}, indent=1, ensure_ascii=False) + "\n"


def read(folder, data, name="transcription.json"):
    (path := folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    assert kind_of(path) == "json"
    return read_json(path)


SAME = {
    **{name: text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")},
    "two marks": 2 * codecs.BOM_UTF8 + text().encode(),
    "a mark in UTF-16": ("\ufeff" + text()).encode("utf-16"),
    "old Mac lines": ("// mine\n" + text()).replace("\n", "\r"),
    "Ctrl-Z": text() + "\x1a",
    "padding": text() + "\0" * 300,
    "comments": "/* Café\n 2 */\n# note\n" + text().replace(",\n", ', // "why"\n'),
    "trailing commas": re.sub(r"(?<![\[{])\n( *[]}])", r",\n\1", text()),
    "a code block": f"```json\n{text()}```\n",
    "no-break spaces": text().replace("\n ", "\n\xa0"),
}


@pytest.mark.parametrize("name", ["transcription.json", "notes.txt"])
@pytest.mark.parametrize("form", SAME)
def test_it_gives_what_the_clean_file_gives(form, name, tmp_path):
    found = read(tmp_path, SAME[form], name)
    assert found.title == TITLE and found == read(tmp_path, text())


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("Café", "cp1252"), ("Café", "mac-roman"), ("Łódź", "cp1250"), ("Песня", "cp1251"), ("表の歌", "cp932"),
     ("歌曲", "gbk"), ("노래", "cp949")],
)  # fmt: skip
@pytest.mark.parametrize("name", ["transcription.json", "notes"])
def test_a_legacy_code_page_is_named(title, encoding, name, tmp_path):
    (tmp_path / name).write_bytes(text(title).encode(encoding))
    with pytest.raises(mimt.InputError, match=r"line 2 is not UTF-8.*encoding.*save the file as UTF-8"):
        mimt.transcribe(tmp_path / name)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (text().replace(f'"{TITLE}"', "“Café”"), "line 2, .*typographic quotes"),
        (text().replace(f'{TITLE}"', "Café”"), "typographic quotes"),
        (text().replace('"', "'"), "double quotes"),
        (text().replace('"title"', '"tuning_hz": 440,5, "title"'), "line 2, .*decimal comma"),
        (text().replace('"title"', '"mine": True, "title"'), "true, false"),
        (text().replace(' "title"', '<<<<<<< HEAD\n "title"'), "merge conflict"),
        ("{\\rtf1\\ansi " + text(), "rich text"),
        (bytes(4000), "empty"),
        (" \n", "empty"),
        *((text().encode()[:stop], "cut off") for stop in (17, 40, 333, 1000, -3)),
        (text().encode("utf-16")[:301], "cut off"),
    ],
    ids=lambda value: str(value)[-16:].encode("ascii", "replace").decode().replace("\0", ""),
)
def test_the_cause_is_named(data, cause, tmp_path):
    with pytest.raises(mimt.InputError, match=cause):
        read(tmp_path, data)


def test_sound_under_the_name_of_json_is_sound(tune, tmp_path):
    (tmp_path / "x.json").write_bytes(tune.read_bytes())
    assert kind_of(tmp_path / "x.json") == "sound"


@given(st.lists(st.text('/*,]}"\\#`\n\xa0\ufeff a'), min_size=1))
def test_leniency_leaves_text_alone(strings):
    assert parsed(("// a\n" + json.dumps(strings, ensure_ascii=False)[:-1] + ",]").encode()) == strings
