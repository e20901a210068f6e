"""Limit every library to one thread, which must precede its import, and then run."""

import os
from importlib import import_module

for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
    os.environ[f"{library}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"

raise SystemExit(import_module("benchmarks.cli").main())
