"""Decoding a file of sound: its streams, its frames and its timestamps."""
