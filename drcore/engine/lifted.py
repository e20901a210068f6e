"""The lifted LP (3.6) through HiGHS: the reference that the other methods are meant to beat."""

import numpy as np

from drcore.arrays import Floats
from drcore.engine import active_set
from drcore.engine.problem import PrimalDual, Problem
from drcore.errors import SolverError

# The tightest that HiGHS accepts. They are absolute, so it is handed a problem of size one.
_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def solve(problem: Problem, start: Floats | None = None) -> PrimalDual:
    """Give every hinge a variable, at least zero and at least offset - g'z. It takes no start."""
    from scipy import optimize, sparse  # half a second that the other methods need not pay

    hinges, region = problem.hinges, problem.region
    variables, count = len(problem.cost), hinges.offsets.size
    unit = np.where(np.arange(variables) < hinges.matrix.shape[1], 1.0, hinges.scale)
    unit[np.abs(region.rows).any(axis=0)] = 1.0  # which leaves the thresholds: they are returns
    size = hinges.scale * max(float(hinges.weights.max(initial=0.0)), 1.0 / max(count, 1))

    norms = np.abs(region.rows).max(axis=1)
    norms[norms == 0.0] = 1.0
    rows = region.rows / norms[:, None]
    floors, caps = np.isfinite(region.row_lower), np.isfinite(region.row_upper)
    normals = hinges.rows(np.arange(count), variables) * (unit / hinges.scale)
    found = optimize.linprog(
        np.concatenate((problem.cost * unit, hinges.weights.ravel() * hinges.scale)) / size,
        A_ub=sparse.block_array(
            [[-normals, -sparse.eye_array(count)], [-rows[floors], None], [rows[caps], None]]
        ),
        b_ub=np.concatenate(
            (
                -hinges.offsets.ravel() / hinges.scale,
                -(region.row_lower / norms)[floors],
                (region.row_upper / norms)[caps],
            )
        ),
        bounds=np.column_stack(
            (
                np.concatenate((region.lower / unit, np.zeros(count))),
                np.concatenate((region.upper / unit, np.full(count, np.inf))),
            )
        ),
        options=_TOLERANCES,
    )
    if found.status != 0:
        active_set.solve(problem)  # HiGHS gives no ray or conflict; this raises with one
        raise SolverError(f"HiGHS failed on the lifted problem: {found.message}")

    prices = -found.ineqlin.marginals * size
    hinge_duals, at_floor, at_cap = np.split(prices, [count, count + floors.sum()])
    row_duals = np.zeros(len(rows))
    row_duals[floors] += at_floor
    row_duals[caps] -= at_cap
    point = np.clip(found.x[:variables] * unit, region.lower, region.upper)
    hinge_duals = hinge_duals.reshape(hinges.offsets.shape) / hinges.scale
    return PrimalDual(point, hinge_duals, row_duals / norms, found.nit)
