"""Other programs' MusicXML: its limits, its cue notes and its hi-hats."""

import tracemalloc
import zipfile

import pytest

from mimt.errors import InputError
from mimt.reading.scores import xml_file
from mimt.reading.scores.musicxml import read_musicxml

C4 = "<pitch><step>C</step><octave>4</octave></pitch><duration>1</duration>"
CONTAINER = '<container><rootfiles><rootfile full-path="s.xml"/></rootfiles></container>'


def score(measure, listed="", head=""):
    parts = f'<part-list><score-part id="P1">{listed}</score-part></part-list>'
    return f'<score-partwise>{head}{parts}<part id="P1"><measure>{measure}</measure></part></score-partwise>'


@pytest.fixture
def read(tmp_path):
    def run(text, compression=None, container=CONTAINER):
        if compression is None:
            (tmp_path / "s").write_text(text, encoding="utf-8")
        else:
            with zipfile.ZipFile(tmp_path / "s", "w", compression) as archive:
                archive.writestr("META-INF/container.xml", container)
                archive.writestr("s.xml", text)
        return [(note.start_q, note.pitch) for note in read_musicxml(tmp_path / "s").written]

    return run


@pytest.mark.parametrize("compression", [None, zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_the_limit_of_size(read, compression, monkeypatch):
    monkeypatch.setattr(xml_file, "LARGEST_BYTES", 1 << 20)
    assert read(score(f"<note>{C4}</note>" + " " * 1_000_000), compression) == [(0, 60)]
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(score(" " * (1 << 20)), compression)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(score(""), zipfile.ZIP_DEFLATED, CONTAINER + " " * (1 << 20))


def test_a_small_file_that_unpacks_into_too_much_is_not_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "s.mxl", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("META-INF/container.xml", CONTAINER)
        archive.writestr("s.xml", bytes(3 * xml_file.LARGEST_BYTES))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit of 64 MB"):
            read_musicxml(tmp_path / "s.mxl")
        assert tracemalloc.get_traced_memory()[1] < 2 * xml_file.LARGEST_BYTES
    finally:
        tracemalloc.stop()


def test_other_ways_to_say_much_in_few_bytes(read):
    ours = "<identification><encoding><software>mimt</software></encoding></identification>"
    repeat = '<barline><repeat direction="backward" times="1000"/></barline>'
    for text, compression, cause in [
        (score("<a/>" * xml_file.MOST_TAGS), None, "limit of 4,000,000 tags"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + score("&b;"), None, "entities"),
        (score(""), zipfile.ZIP_BZIP2, "DEFLATE"),
        (score("<note><rest/><duration>1e99</duration></note>"), None, "not a decimal"),
        (score(f"<note>{C4}</note>" * 1000 + repeat, head=ours), None, "its repeats stand for more"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(text, compression)


def test_a_cue_note_takes_time_and_is_not_played(read):
    small = f'<note>{C4}<type size="cue">quarter</type></note>'
    assert read(score(f"<note><cue/>{C4}</note><note><cue/><chord/>{C4}</note>{small}")) == [(1, 60)]


@pytest.mark.parametrize(
    ("step", "rest", "drum"),
    [
        ("G", "<notehead>x</notehead>", 42),
        ("G", "<notehead>circle-x</notehead>", 46),
        ("G", "<notehead>x</notehead><notations><technical><open/></technical></notations>", 46),
        ("G", "<notehead>x</notehead><notations><technical><open-string/></technical></notations>", 46),
        ("G", "<notehead>x</notehead><notations><technical><stopped/></technical></notations>", 42),
        ("G", '<instrument id="open"/><notehead>x</notehead>', 46),
        ("E", '<instrument id="open"/><notehead>x</notehead>', 46),
        ("F", '<instrument id="closed"/><notehead>x</notehead>', 42),
    ],
)
def test_an_open_hi_hat_however_it_is_marked(read, step, rest, drum):
    listed = "".join(
        f'<score-instrument id="{way}"><instrument-name>{way.title()} Hi-Hat</instrument-name></score-instrument>'
        for way in ("open", "closed")
    )
    place = f"<unpitched><display-step>{step}</display-step><display-octave>5</display-octave></unpitched>"
    assert read(score(f"<note>{place}<duration>1</duration>{rest}</note>", listed)) == [(0, drum)]
