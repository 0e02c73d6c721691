"""Deezer's Spleeter, in a child process."""
