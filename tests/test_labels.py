"""Tables of notes as spreadsheets save them."""

import pytest

from mimt.errors import InputError
from mimt.reading.text.labels import read_labels
from mimt.types.annotation import PlayedNote

TABLE = "stem,onset_s,offset_s,pitch\nbass,0.5,1.25,40\nvocals,1.5,2,60.5\n"
SAVED = {
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "tabs": TABLE.replace(",", "\t"),
    "Excel's note of its separator": "sep=;\n" + TABLE.replace(",", ";"),
    "a title": "Notes, take 2\n\n" + TABLE,
    "words in the header": TABLE.replace("onset_s", "Onset S"),
    "empty rows": TABLE + ",,,\n  \n",
    "a row of sums": TABLE + "Total,2,3.25,100.5\n",
}


def read(folder, text):
    (folder / "notes.csv").write_text(text, encoding="utf-8")
    return read_labels(folder, folder / "notes.csv").played


@pytest.mark.parametrize("form", SAVED)
def test_it_gives_what_the_clean_table_gives(form, tmp_path):
    assert read(tmp_path, SAVED[form]) == [PlayedNote("bass", 0.5, 1.25, 40), PlayedNote("vocals", 1.5, 2, 60.5)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SAVED["a title"].replace("60.5", "C4"), "line 5 of notes.csv needs a number"),
        (TABLE.replace("40", "nan"), "line 2 of notes.csv needs a number"),
        (TABLE.replace("pitch", "note"), "has no column pitch"),
        (" \n", "has no column onset_s"),
    ],
)
def test_the_cause_is_named(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
