"""Separators: from one recording to a stem for each instrument."""
