"""Recipes that make every file in models/. See docs/training.md."""
