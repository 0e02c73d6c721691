"""From played time to ticks: the grid, the onsets, the bar lines and the written values."""
