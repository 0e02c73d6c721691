"""The published detector: a classifier slides along the loudness curve of each pitch."""
