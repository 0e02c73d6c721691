"""review.html: one page to listen, look and correct."""
