"""Loaders for the data that the models learn from. README.md says where each set comes from."""
