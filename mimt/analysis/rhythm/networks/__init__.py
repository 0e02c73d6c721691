"""The event network and the count network: what they read, what they say, and how they are run."""
