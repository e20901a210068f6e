"""Seeded problems for the drawdown, shortfall, ratio and parity models, and their optima by CVXPY.

Ratios are written with Charnes and Cooper's change of variables, which drcore does not use.
"""

from dataclasses import dataclass, field, replace

import cvxpy as cp
import numpy as np

import drcore
from tests.drcore.oracle import cvar
from tests.drcore.suite import factor_returns

KINDS = (
    "plain", "cash", "twins", "wide", "ticks", "long-short", "gross", "costs", "turnover",
    "groups", "cvar limit", "cdar limit", "money", "no bounds", "no budget",
)  # fmt: skip


@dataclass(frozen=True)
class Case:
    returns: np.ndarray
    limits: drcore.Constraints
    odds: np.ndarray
    trading: dict = field(default_factory=dict)

    @property
    def scale(self):
        return np.abs(self.returns).mean()

    def solve(self, model, **options):
        given = {"probabilities": self.odds, **self.trading, **options}
        return drcore.optimize(self.returns, model, self.limits, **given)


def make_case(kinds, seed):
    rng = np.random.default_rng([seed, *map(KINDS.index, kinds)])
    count, assets = rng.integers(30, 150), rng.integers(3, 13)
    if "wide" in kinds:
        count, assets = count // 4, count // 4 + assets
    returns, odds = factor_returns(rng, count, assets), np.ones(count)
    if seed % 3 == 0:
        odds = rng.uniform(size=count) * (rng.uniform(size=count) > 0.1)
    odds /= odds.sum()
    limits, trading = {"upper": rng.choice([1.0, 2.0 / assets])}, {}
    if "twins" in kinds:
        returns = returns[:, rng.integers(assets // 2 + 1, size=assets)]
    if "ticks" in kinds:
        returns = returns.round(2)
    if "cash" in kinds:
        returns[:, 0] = 0.0
        limits["upper"] = np.append(1.0, np.full(assets - 1, limits["upper"]))
    if "money" in kinds:
        returns *= 1e5
    if "long-short" in kinds:
        limits["lower"] = -0.3
    if "gross" in kinds:
        limits |= {"lower": -0.3, "max_gross": 1.3}
    if "no bounds" in kinds:
        limits |= {"lower": -np.inf, "upper": np.inf}
    if "no budget" in kinds:
        limits["budget"] = None
    if "groups" in kinds:
        limits["groups"] = {"half": drcore.Group(range(assets // 2), 0.55, 0.7)}
    if {"costs", "turnover"} & set(kinds):
        trading["holdings"] = rng.dirichlet(np.full(assets, 5.0))
    if "costs" in kinds:
        trading["cost_bps"] = rng.choice([0.1, 2.0])
    if "turnover" in kinds:
        limits["max_turnover"] = rng.choice([0.05, 0.3])
    equal = returns.mean(axis=1)
    if "cvar limit" in kinds:
        limits["max_cvar"] = {0.9: 0.95 * drcore.stats.cvar(equal, 0.9, odds)}
    if "cdar limit" in kinds:
        level = rng.choice([0.8, 1.0])
        limits["max_cdar"] = {level: 0.9 * drcore.stats.cdar(equal, level)}
    return Case(returns, drcore.Constraints(**limits), odds, trading)


def optimum(case, model):
    """In the model's own terms. It is infinite, of either sign, where there is none."""
    is_ratio = isinstance(model, drcore.MaxRatio | drcore.RiskParity)
    x, size = cp.Variable(case.returns.shape[1]), cp.Variable(nonneg=True) if is_ratio else 1.0
    returns, odds = case.returns / case.scale @ x, case.odds
    traded = cp.norm1(x - size * case.trading.get("holdings", 0.0))
    cost = traded * case.trading.get("cost_bps", 0.0) / 1e4 / case.scale
    rows = _limits(case, x, size, returns, traded)
    if isinstance(model, drcore.MaxRatio):
        risk = _risk(case, model.risk, returns, size, rows)
        least = _least(risk, [*rows, odds @ returns - cost >= 1.0])
        return 1.0 / least if least > 1e-6 else np.inf
    if isinstance(model, drcore.RiskParity):
        risky = case.returns.any(axis=0)
        budgets = np.broadcast_to(1.0 if model.budgets is None else model.budgets, x.size)[risky]
        budgets = budgets / budgets.sum()
        rows.append(budgets @ cp.log(x[risky] / budgets) >= 0.0)
        return case.scale * _least(cvar(returns, odds, model.level), rows)
    risk = _risk(case, model, returns, size, rows)
    if getattr(model, "order", 1) == 2 or isinstance(model, drcore.MinVariance):
        return case.scale**2 * _least(cp.square(risk) + cost / case.scale, rows)
    reward = getattr(model, "return_weight", 0.0) * odds @ returns
    return case.scale * _least(risk - reward + cost, rows)


def _least(loss, rows):
    problem = cp.Problem(cp.Minimize(loss), rows)
    with np.errstate(invalid="ignore"):  # CVXPY multiplies infinite bounds by zero
        return problem.solve("CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)


def _risk(case, model, returns, size, rows):
    odds = case.odds
    match model:
        case drcore.CVaR():
            return cvar(returns, odds, model.level)
        case drcore.CDaR():
            falls = cp.Variable(len(odds), nonneg=True)
            rows.append(falls >= cp.hstack([0.0, falls[:-1]]) - returns)
            return cp.max(falls[odds > 0]) if model.level == 1 else cvar(-falls, odds, model.level)
        case drcore.LowerPartialMoment():
            short = cp.pos(size * model.reference / case.scale - returns)
            return odds @ short if model.order == 1 else cp.norm(cp.multiply(odds**0.5, short))
    return cp.norm(cp.multiply(odds**0.5, returns - odds @ returns))


def _limits(case, x, size, returns, traded):
    limits, rows = case.limits, []
    if limits.budget is not None:
        rows.append(cp.sum(x) == size * limits.budget)
    if np.isfinite(limits.lower):
        rows += [x >= size * limits.lower, x <= size * limits.upper]
    for group in (limits.groups or {}).values():
        total = cp.sum(x[list(group.assets)])
        rows += [total >= size * group.lower, total <= size * group.upper]
    if limits.max_gross is not None:
        rows.append(cp.norm1(x) <= size * limits.max_gross)
    if limits.max_turnover is not None:
        rows.append(traded / 2 <= size * limits.max_turnover)
    for kind, caps in ((drcore.CVaR, limits.max_cvar), (drcore.CDaR, limits.max_cdar)):
        for level, cap in (caps or {}).items():
            risk = _risk(case, kind(level), returns, size, rows)
            rows.append(risk <= size * cap / case.scale)
    return rows


def check(case, model):
    """The solution has the oracle's objective and a closed gap, or neither has an optimum."""
    if isinstance(model, drcore.RiskParity):
        case = replace(case, trading={k: v for k, v in case.trading.items() if k != "cost_bps"})
    best = optimum(case, model)
    try:
        solution = case.solve(model)
    except drcore.InfeasibleError:
        assert best == (0.0 if model.maximised else np.inf)
        return None
    except drcore.UnboundedError:
        if model.maximised:  # without bounds, the best ratio can be that of a ray
            assert best == np.inf or np.isinf(case.limits.lower)
        else:
            assert best < 1e-6 * case.scale
        return None
    unit = 1.0 if model.maximised else case.scale ** getattr(model, "order", 1)
    unit = max(unit, abs(best))
    assert abs(solution.objective - best) <= 1e-6 * unit, (solution, best)
    assert solution.gap <= 1e-7 * unit, solution
    return solution
