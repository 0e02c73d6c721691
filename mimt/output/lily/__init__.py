"""LilyPond: its source text, and the program that engraves it."""
