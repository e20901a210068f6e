"""The rivals that are general solvers, each handed its linear program as arrays.

Both models are `min c'x + w * sum_s max(0, -r_s'x - t) + t`, where the kinked one has no t.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from benchmarks.case import LEVEL, LOSS_SLOPE, Case
from drcore.arrays import Floats

SIMPLEX = {"output_flag": False, "threads": 1, "solver": "simplex", "presolve": "off"}
# The arrays arrive scaled. Devex or Dantzig pricing is slower than the default.
DUAL = SIMPLEX | {"simplex_strategy": 1, "simplex_scale_strategy": 0}


def _scaled(case: Case) -> tuple[Floats, Floats, float, Floats, Floats]:
    """Returns of size one; c and the cost of t, both over w; and the limits that can bind."""
    count, assets = case.returns.shape
    returns = case.returns / np.abs(case.returns[:1000]).mean()
    rows, most = case.limits
    if case.lower < 0:
        rows, most = np.vstack([rows, np.eye(assets)]), np.append(most, np.ones(assets))
    if case.model == "CVaR":
        return returns, np.zeros(assets), count * (1 - LEVEL), rows, most
    return returns, -returns.sum(axis=0) / (LOSS_SLOPE - 1), 0.0, rows, most


def run_highs(
    options: dict[str, Any], matrix: Any, *vectors: Floats, whole: slice = slice(0)
) -> Any:
    """Minimise. The vectors are the cost, the columns' two bounds and the rows' two bounds.

    The `whole` columns take whole numbers.
    """
    # A process has one pool of threads. HiGHS refuses to run if earlier use gave it another size.
    highspy.Highs.resetGlobalScheduler(True)
    solver = highspy.Highs()
    for name, value in options.items():
        solver.setOptionValue(name, value)
    rows, columns = matrix.shape
    by_column, minimise, is_whole = 1, 1, np.zeros(columns, np.int32)
    is_whole[whole] = 1
    entries = matrix.indptr, matrix.indices, matrix.data
    solver.passModel(
        columns, rows, matrix.nnz, by_column, minimise, 0.0, *vectors, *entries, is_whole
    )
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {solver.getModelStatus()}")
    return solver.getSolution()


def highs_dual(case: Case) -> Floats:
    """The dual has a row for each asset, so its basis is small. The weights are its multipliers."""
    returns, cost, tail, limits, most = _scaled(case)
    count, assets = returns.shape
    # A line of this array is a column of the program: a scenario, the budget or a limit.
    dense = np.zeros((count + 1 + len(most), assets + (tail > 0)))
    dense[:count, :assets], dense[:count, assets:] = returns, 1.0
    dense[count, :assets], dense[count + 1 :, :assets] = 1.0, -limits
    columns, rows = dense.shape
    indices = np.tile(np.arange(rows, dtype=np.int32), columns)
    starts = np.arange(columns + 1, dtype=np.int32) * rows
    solution = run_highs(
        DUAL,
        sparse.csc_array((dense.ravel(), indices, starts), shape=(rows, columns)),
        np.r_[np.zeros(count), -1.0, most] + dense[:, :assets] @ np.full(assets, case.lower),
        np.r_[np.zeros(count), -np.inf, np.zeros(len(most))],
        np.r_[np.ones(count), np.full(1 + len(most), np.inf)],
        np.r_[np.full(assets, -np.inf), tail][:rows],
        np.r_[cost, tail][:rows],
    )
    return case.lower - np.array(solution.row_dual[:assets])


def _lifted(case: Case) -> tuple[Floats, Any, Floats, Floats]:
    """Cost, rows, their upper limits and the variables' lower ones. Row 0 is the budget."""
    returns, cost, tail, limits, most = _scaled(case)
    count, assets = returns.shape
    free = int(tail > 0)
    own = sparse.hstack([np.ones((count, free)), sparse.eye_array(count)])
    blocks = [[sparse.coo_array(np.vstack([np.ones(assets), limits])), None], [-returns, -own]]
    return (
        np.r_[cost, [tail] * free, np.ones(count)],
        sparse.block_array(blocks, format="csc"),
        np.r_[1.0, most, np.zeros(count)],
        np.r_[np.full(assets, case.lower), [-np.inf] * free, np.zeros(count)],
    )


def highs_lifted(case: Case) -> Floats:
    """The usual program, with a row and a variable for each scenario."""
    cost, matrix, most, lower = _lifted(case)
    least = np.r_[1.0, np.full(len(most) - 1, -np.inf)]
    solution = run_highs(SIMPLEX, matrix, cost, lower, np.full(len(cost), np.inf), least, most)
    return np.array(solution.col_value[: case.returns.shape[1]])


def clarabel_lifted(case: Case) -> Floats:
    """The same by an interior-point solver, which stands in for the paper's Mosek."""
    import clarabel

    cost, matrix, most, lower = _lifted(case)
    bounded = np.isfinite(lower)
    matrix = sparse.vstack([matrix, -sparse.eye_array(len(cost), format="csr")[bounded]])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((len(cost), len(cost))),
        cost / len(case.returns),
        sparse.csc_matrix(matrix),
        np.r_[most, -lower[bounded]],
        [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(matrix.shape[0] - 1)],
        settings,
    )
    return np.array(solver.solve().x[: case.returns.shape[1]])
