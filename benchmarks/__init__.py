"""Benchmarks. Run them from the top of the project: python -m benchmarks --help."""
