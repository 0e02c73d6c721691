"""Turns MIDI, samples and recordings into labelled examples that sound like records."""
