"""The example piece, and how it is made."""
