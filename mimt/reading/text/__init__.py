"""Reading text: JSON, beats, labels and lyrics."""
