"""Readers: files, arrays and the microphone give sound; MIDI and JSON files give notes."""
