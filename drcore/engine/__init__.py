"""Solvers for the canonical problem. They know arrays, not finance."""
