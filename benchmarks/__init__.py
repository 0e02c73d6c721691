"""Every figure in docs/accuracy.md and docs/speed.md: `python -m benchmarks CORPUS`."""
