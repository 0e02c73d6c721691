"""What a song has besides its notes: chords, words, strumming, and a tune that is tidied by its repeats."""
