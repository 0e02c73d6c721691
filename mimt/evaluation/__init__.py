"""Compare a result with a reference: as played, through mir_eval, and as written."""
