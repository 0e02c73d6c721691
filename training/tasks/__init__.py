"""For each network: its examples, its targets and its loss."""
