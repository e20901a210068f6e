"""Measurements. Run one as `python -m benchmarks.NAME`, or all by `make bench`."""
