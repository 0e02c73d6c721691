"""`mimt edit`: a result in the browser, corrected, saved and engraved again as one works."""
