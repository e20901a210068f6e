"""The smoothing methods of chapter 4: round off the kinks, then use a method for smooth problems.

`trust_region.minimise` and `interior_point.minimise` take any `SmoothObjective`. The `solve`
beside each applies it to the canonical problem.
"""
