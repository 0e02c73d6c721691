"""Retrain the envelope detector on single notes. It needs nothing beyond the default install."""
