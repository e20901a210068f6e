"""The smoothing methods of chapter 4: round off the kinks, then use a method for smooth problems.

`trust_region.minimize` and `interior_point.minimize` take any `SmoothObjective`. The `solve`
beside each applies it to the canonical problem.
"""
