"""Who holds which note, and for how long: hands, voices and lengths."""
