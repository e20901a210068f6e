"""A seeded soak of whole backtests: every decision is certified, and a sample goes to HiGHS.

Run `python -m benchmarks.soak --panels FOLDER`. The tests run a slice of it.
"""
