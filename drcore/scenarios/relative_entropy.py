"""The probabilities nearest to a prior, in relative entropy, that meet linear conditions.

With prior p and conditions G q >= 0 or G q = 0, the answer is q proportional to p exp(G'm). The
multipliers m minimise log sum(p exp(G'm)), and are not negative for the inequalities. Minus that
sum's logarithm is a lower bound on the relative entropy, and equals it at the optimum.
"""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Mask

TOLERANCE = 1e-11
"""How closely a condition is met, as a share of its largest coefficient."""

# Newton's method takes about ten steps, and thirty where some probabilities must vanish.
_MAX_STEPS = 200
# Added to the Hessian, which is singular when one condition follows from the others.
_RIDGE = 1e-13
# A rise of the dual objective that is only rounding.
_ROUNDING = 1e-14
_SUFFICIENT_DECREASE, _MAX_HALVINGS = 1e-4, 60


class Posterior(NamedTuple):
    """Probabilities, and their relative entropy to the prior."""

    probabilities: Floats
    divergence: float


def nearest(prior: Floats, conditions: Floats, is_equality: Mask) -> Posterior | None:
    """None if no probabilities meet the conditions, one to a row. The prior is positive."""
    sizes = np.abs(conditions).max(axis=1, keepdims=True)
    rows = conditions / np.where(sizes > 0.0, sizes, 1.0)
    log_prior, multipliers = np.log(prior), np.zeros(len(rows))
    # Nothing is further from the prior than certainty of its least likely scenario.
    furthest = 1.0 - log_prior.min()
    current = Posterior(prior, 0.0)
    for _ in range(_MAX_STEPS):
        slack = rows @ current.probabilities
        missed = np.where(is_equality | (multipliers > 0.0), np.abs(slack), -slack)
        if missed.max(initial=0.0) <= TOLERANCE:
            return current
        step = _newton_step(rows, current.probabilities, np.where(is_equality, np.inf, multipliers))
        for _ in range(_MAX_HALVINGS):
            trial = _tilted(log_prior, (multipliers + step) @ rows)
            rounding = _ROUNDING * (1.0 + np.abs(multipliers).sum())
            wanted = -_SUFFICIENT_DECREASE * (slack @ step) - rounding
            if trial.divergence - current.divergence >= wanted:
                break
            step /= 2.0
        multipliers, current = multipliers + step, trial
        if current.divergence > furthest:
            break
    return None


def _tilted(log_prior: Floats, tilt: Floats) -> Posterior:
    exponents = log_prior + tilt
    weights = np.exp(exponents - (largest := exponents.max()))
    return Posterior(weights / weights.sum(), -float(largest + np.log(weights.sum())))


def _newton_step(rows: Floats, probabilities: Floats, room: Floats) -> Floats:
    """The minimum of the dual's quadratic model, where no multiplier falls by more than `room`."""
    from scipy.optimize import lsq_linear  # slow to import, and few runs need it

    gradient = rows @ probabilities
    centred = rows - gradient[:, None]
    values, vectors = np.linalg.eigh((centred * probabilities) @ centred.T)
    roots = np.sqrt(np.maximum(values, 0.0) + _RIDGE)
    # As least squares: |R d + R^-T g|^2 is d'Hd + 2 g'd and a constant, where H = R'R.
    target = -(gradient @ vectors) / roots
    size = float(np.linalg.norm(target))  # the solver's tolerance is absolute
    lower = -room / size
    found = lsq_linear((vectors * roots).T, target / size, (lower, np.inf), "bvls", tol=1e-15)
    return np.where(found.active_mask < 0, -room, np.maximum(found.x * size, -room))
