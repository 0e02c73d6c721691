"""Readers. Files, arrays and the microphone give sound; MIDI, JSON, MusicXML and CSV files give notes."""
