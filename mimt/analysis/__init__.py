"""Tuning, beats, bars and key."""
