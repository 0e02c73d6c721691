"""Our own note and drum networks."""
