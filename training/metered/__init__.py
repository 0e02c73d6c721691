"""Notes whose beats and bars are known, for the rhythm networks."""
