"""Every model and limit written out in CVXPY, straight from its definition."""

import cvxpy as cp
import numpy as np

import drcore


def cvar(returns, odds, level):
    threshold = cp.Variable()
    return threshold + odds @ cp.pos(-returns - threshold) / (1 - level)


def loss(model, returns, odds):
    """The objective to minimise, for portfolio returns in percent."""
    match model:
        case drcore.CVaR():
            return cvar(returns, odds, model.level) - model.return_weight * odds @ returns
        case drcore.KinkedUtility():
            surplus = returns - 100 * model.reference
            return -odds @ cp.minimum(model.gain_slope * surplus, model.loss_slope * surplus)
        case drcore.PiecewiseUtility():
            kinks, slopes = 100 * np.array(model.kinks), np.array(model.slopes)
            # Neighbouring lines meet at their kink, and the utility is the lowest line.
            heights = np.append(0.0, np.cumsum(-np.diff(slopes) * kinks))
            lines = [s * returns + h for s, h in zip(slopes, heights - heights.min(), strict=True)]
            return -odds @ cp.minimum(*lines)
    variance = odds @ cp.square(returns - odds @ returns) / 100
    if isinstance(model, drcore.MinVariance):
        return variance
    return variance / model.risk_tolerance - odds @ returns


def best_objective(
    returns, model, limits, probabilities=None, holdings=None, cost_bps=0, holding_periods=1
):
    """The optimum in the model's own terms: infinite where there is none."""
    count, assets = returns.shape
    odds = np.full(count, 1 / count) if probabilities is None else probabilities
    weights = cp.Variable(assets)
    percent = 100 * returns @ weights
    traded = cp.norm1(weights - (0 if holdings is None else holdings))
    rows = [cp.sum(weights) == limits.budget]
    if np.isfinite(limits.lower):
        rows += [weights >= limits.lower, weights <= limits.upper]
    if limits.min_return is not None:
        rows.append(odds @ percent >= 100 * limits.min_return)
    if limits.max_turnover is not None:
        rows.append(traded / 2 <= limits.max_turnover)
    for level, limit in (limits.max_cvar or {}).items():
        rows.append(cvar(percent, odds, level) <= 100 * limit)
    total = loss(model, percent, odds) + traded * cost_bps / 100 / holding_periods
    problem = cp.Problem(cp.Minimize(total), rows)
    if model.baseline:
        problem.solve("CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    else:
        with np.errstate(invalid="ignore"):  # CVXPY multiplies infinite bounds by zero
            problem.solve("SCIPY")
    return problem.value / (-100 if model.maximised else 100)
