"""The types that the stages pass to each other: sound, played time in seconds, written time in fractions."""
