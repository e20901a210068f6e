"""Measurements of speed, side by side with other solvers. See `python -m benchmarks --help`."""
