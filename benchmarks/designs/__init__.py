"""Simulated studies with a known truth, and the measures that tests and benchmarks share."""
