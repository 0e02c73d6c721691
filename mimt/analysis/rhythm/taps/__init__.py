"""From a person's taps to beats and bars: mend them, find what they mark, draw them to the notes, and count them."""
