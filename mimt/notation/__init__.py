"""From played notes and beats to a written score."""
