"""The signs round the notes: dynamics, ornaments, pauses, the pedal, slurs and tempos."""
