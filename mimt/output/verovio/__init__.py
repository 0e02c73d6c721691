"""PDFs where there is no LilyPond: Verovio lays the music out, and Matplotlib draws it."""
