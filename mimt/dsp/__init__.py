"""Signal processing that several stages share: spectra, the Gabor transform, and work in chunks."""
