"""Files of beats whose times are not in the first column."""

import pytest

from mimt.errors import InputError
from mimt.reading.text import beats
from mimt.reading.text.beats import read_beats
from mimt.types.taps import Tap

TIMES, COUNTS = [0.5, 1.25, 2.0, 2.75, 3.5, 4.25], [3, 1, 2, 3, 1, 2]


def rows(form, head=""):
    lines = (
        form.format(t=t, c=c, n=n + 1, i=n, bar=(n + 2) // 3 + 1)
        for n, (t, c) in enumerate(zip(TIMES, COUNTS, strict=True))
    )
    return head + "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "b.csv").write_text(text, encoding="utf-8")
        return read_beats(tmp_path / "b.csv")

    return run


AUDITION = "Name\tStart\tDuration\tTime Format\tType\tDescription\n"
UNCOUNTED = {
    "numbered": rows("{n},{t}", "beat,position\n"),
    "numbered without a header": rows("{n},{t:.3f}"),
    "numbered from 0, with spaces": rows("{i}  {t:.3f}"),
    "numbered, with decimal commas": rows("{n};{t:g}", "Nr;Zeit\n").replace(".", ","),
    "numbered, with a row taken out": rows("{n}0\t{t}"),
    "R": rows('"{n}",{t}', '"","x"\n'),
    "Audition": rows("Marker 0{n}\t0:0{t:.3f}\t0:00.000\tdecimal\tCue\t", AUDITION),
    "names with spaces and commas": rows('"Verse, beat {n}",{t}', "Name,Start\n"),
    "names without a header": rows("Marker {n},{t}"),
    "a length": rows("M{n},,{t:.3f},,0.000", "#,Name,Start,End,Length\n"),
    "a name, and then numbers": rows("{n}0\t{t}", "Name\tStart\n").replace("10\t", "Intro\t"),
}
COUNTED = {
    "REAPER": rows("M{n},{c},0:0{t:.3f}", "#,Name,Start\n"),
    "numbered": rows("{n},{t},{c}"),
    "count first": rows("{c}\t{t}"),
    "bar and count first": rows("{bar},{c},{t}", "bar,beat,position\n"),
    "under a title": rows("{t},{c}", "Tempo,104.0\ntime,count\n"),
}


@pytest.mark.parametrize("form", UNCOUNTED)
def test_numbers_and_names_of_rows_are_no_times(form, read):
    assert read(UNCOUNTED[form]) == tuple(map(Tap, TIMES))


@pytest.mark.parametrize("form", COUNTED)
def test_counts_may_stand_before_the_times(form, read):
    assert read(COUNTED[form]) == tuple(map(Tap, TIMES, COUNTS))


@pytest.mark.parametrize("text", ["1\n2\n3\n4\n5\n", "1,1\n2,2\n3,3\n4,1\n5,2\n", "1\t1\n2\t2\n3\t3\n4\t4\n5\t5\n"])
def test_whole_seconds_are_still_times(text, read):
    assert [tap.time_s for tap in read(text)] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0.5\n2,1.o\n3,1.5\n4,2.0\n", "line 2: '1.o' is not a time"),
        ("1,0.5\n2,1.0\n3,0.7\n4,2.0\n", "line 3: 0.7 is earlier"),
        ("beat,sample\n1,22050\n2,44100\n", "line 2: 22050 is too large"),
        ("#,Name,Start\nM1,,1.1.00\nM2,,1.2.00\n", "time in seconds"),
        ("Nr\tStart\n1\t00:00:00:15\n2\t00:00:01:02\n", "line 2: '00:00:00:15' is not a time"),
    ],
)
def test_row_numbers_do_not_stand_in_for_times_that_are_wrong(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_limit_is_named(read):
    with pytest.raises(InputError, match="limit of 5 MB"):
        read("0.5\n" * (beats.LARGEST_BYTES // 4 + 1))
