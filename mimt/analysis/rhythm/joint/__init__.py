"""The joint decoder: beats, bars, meter and each note's place, chosen together."""
