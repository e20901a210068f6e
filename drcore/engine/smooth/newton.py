"""The n x n normal equations of a barrier problem, regularised."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from drcore.arrays import Floats
from drcore.engine.smooth.interior import Interior
from drcore.errors import SolverError

# Added to a unit diagonal until it factorises. The first few undo rounding error, and the rest
# make an indefinite Hessian definite.
_SHIFTS = (1e-14, 1e-12, 1e-10, *(10.0 ** np.arange(-8.0, 12.0, 0.5)))


def newton_step(
    interior: Interior, hessian: Floats, stiffness: Floats, damping: Floats, gradient: Floats
) -> Floats:
    """The step s that keeps the equalities and minimises g's + s'(H + L'DL + R)s / 2.

    L holds the limits' gradients and D their stiffness. The damping R keeps the step finite where
    nothing else curves. The Hessian is over all variables, the rest over the free ones.
    """
    count, rows = len(interior.free), interior.rows[:, interior.free]
    matrix = hessian[np.ix_(interior.free, interior.free)] + (rows.T * stiffness[count:]) @ rows
    scale = 1.0 / np.sqrt(np.abs(matrix.diagonal()) + stiffness[:count] + damping)
    matrix[np.diag_indices(count)] += stiffness[:count] + damping
    matrix *= np.outer(scale, scale)

    # Project out the equalities, and put the identity in their place.
    fixed = np.linalg.qr((interior.equalities * scale).T)[0]
    matrix -= fixed @ (fixed.T @ matrix)
    matrix -= (matrix @ fixed - fixed) @ fixed.T
    force = -scale * gradient
    force -= fixed @ (force @ fixed)
    step = _solve_shifted(matrix, force)
    return interior.level(scale * (step - fixed @ (step @ fixed)))


def _solve_shifted(matrix: Floats, force: Floats) -> Floats:
    for shift in _SHIFTS:
        try:
            factor = cho_factor(matrix + shift * np.eye(len(force)), check_finite=False)
        except LinAlgError:
            continue
        return np.asarray(cho_solve(factor, force, check_finite=False))
    raise SolverError("The Hessian of the smoothed objective is not finite.")
