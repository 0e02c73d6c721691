"""Detectors: from sound to the notes of each part."""
