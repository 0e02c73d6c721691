"""Beats, bars and meters. `precedence` is the way in, and says what overrules what."""
