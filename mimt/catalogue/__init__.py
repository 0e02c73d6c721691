"""Many inputs: where each goes, what is done already, and who does the rest."""
