import pytest
from hypothesis import given
from hypothesis import strategies as st

from mimt.errors import OptionError
from mimt.options import Options
from mimt.types.theory import Key, Meter


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("key", "eb", Key(-3)),
        ("key", "E♭ major", Key(-3)),
        ("key", "F#m", Key(3, minor=True)),
        ("key", "b flat Minor", Key(-5, minor=True)),
        ("key", "D# major", Key(-3)),
        ("meter", "C", Meter(4, 4)),
        ("meter", " 6 / 8", Meter(6, 8)),
        ("tempo", "92,5", 92.5),
        ("tuning", "432Hz", 432),
        ("downbeat", "1:02.5", 62.5),
        ("transpose", "B-flat", "Bb"),
        ("formats", "PDF, mid", ("pdf", "midi")),
    ],
)
def test_options_as_people_type_them(name, typed, meant):
    assert getattr(Options.parse(**{name: typed}), name) == meant


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("violin,violin,viola,cello", "Violin, Violin, Viola, Cello"),
        ("soprano,alto,tenor,bass", "Soprano, Alto, Tenor, Bass voice"),
        ("tenor,tenor,Bass,bass", "Tenor, Tenor, Bass voice, Bass voice"),
        ("tenor,bass,drums", "Tenor, Bass guitar, Drums"),
        ("vocals,bass,piano,piano", "Vocals, Bass guitar, Piano"),
    ],
)
def test_players_are_listed_in_order(typed, meant):
    assert ", ".join(player.name for player in Options.parse(instruments=typed).instruments) == meant


@given(st.integers(-7, 7), st.booleans())
def test_every_key_reads_back(sharps, minor):
    assert Key.parse(str(Key(sharps, minor))) == Key(sharps, minor)


@given(
    st.sampled_from(["tempo", "meter", "key", "tuning", "downbeat", "grid", "instruments", "formats"]),
    st.text("abcCm#/:,.-e019 ♭²", max_size=7),
)
def test_any_text_is_read_or_refused_by_name(name, text):
    try:
        assert getattr(Options.parse(**{name: text}), name) is not None
    except OptionError as error:
        assert str(error).startswith(name)


def test_a_misspelt_keyword_gets_a_hint():
    with pytest.raises(OptionError, match="did you mean 'tempo'"):
        Options.parse(temp=90)
