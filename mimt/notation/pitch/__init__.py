"""How a pitch is written: its name, its clef, its octave sign and its fret."""
