"""Seeded problems of every awkward kind, and their optima from an LP written here for HiGHS."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

import drcore
from drcore.problem.constraints import named_groups


@dataclass(frozen=True)
class Case:
    returns: np.ndarray
    model: object
    constraints: drcore.Constraints
    probabilities: np.ndarray | None = None

    @property
    def scale(self):
        return np.abs(self.returns).mean()

    def solve(self, **options):
        return drcore.optimize(
            self.returns, self.model, self.constraints, probabilities=self.probabilities, **options
        )

    def shortfall(self, solution):
        """How far a solution is from the optimum. Negative if it claims to be better."""
        difference = solution.objective - optimum(self)
        return -difference if self.model.maximised else difference


def factor_returns(rng, count, assets):
    market = rng.standard_t(4, (count, 1)) * rng.uniform(0.3, 1.2, assets)
    own = rng.standard_t(4, (count, assets)) * rng.uniform(0.5, 1.5, assets)
    return 0.007 * (market + own) + rng.normal(0.0006, 0.0006, assets)


def _plain(case, rng):
    return case


def _cash(case, rng):
    returns = case.returns.copy()
    returns[:, rng.integers(returns.shape[1])] = 0.0
    return replace(case, returns=returns, constraints=drcore.Constraints())


def _repeated_rows(case, rng):
    count = len(case.returns)
    return replace(case, returns=case.returns[rng.integers(count // 4 + 1, size=count)])


def _repeated_columns(case, rng):
    assets = case.returns.shape[1]
    return replace(case, returns=case.returns[:, rng.integers(assets // 2 + 1, size=assets)])


def _general_rows(case, rng, repeats=1):
    assets = case.returns.shape[1]
    rows = rng.normal(size=(3, assets))
    limits = rows.mean(axis=1) + rng.uniform(0.0, 0.1, 3)  # equal weights meet them
    general = {"A": np.tile(rows, (repeats, 1)), "b": np.tile(limits, repeats)}
    return replace(case, constraints=replace(case.constraints, **general))


def _repeated_constraints(case, rng):
    return _general_rows(case, rng, repeats=3)


def _ticks(case, rng):
    return replace(case, returns=np.round(case.returns, 2))


def _wide(case, rng):
    return replace(case, returns=factor_returns(rng, len(case.returns), len(case.returns) + 15))


def _long_short(case, rng):
    return replace(case, constraints=drcore.Constraints(lower=-0.5, upper=1.0))


def _unbounded_weights(case, rng):
    returns = factor_returns(rng, len(case.returns), min(len(case.returns) // 20 + 2, 5))
    returns -= returns.mean(axis=0)  # so that no trade pays without limit
    model = drcore.CVaR(0.9) if isinstance(case.model, drcore.CVaR) else drcore.KinkedUtility()
    return Case(returns, model, drcore.Constraints(lower=-np.inf, upper=np.inf))


def _split_budget(case, rng):
    ones = np.ones(case.returns.shape[1])
    return replace(case, constraints=drcore.Constraints(budget=None, A=[ones, -ones], b=[1, -1]))


def _single_point(case, rng):
    bound = {rng.choice(["lower", "upper"]): 1.0 / case.returns.shape[1]}
    return replace(case, constraints=drcore.Constraints(**bound))


def _groups_and_floor(case, rng):
    assets = case.returns.shape[1]
    share = (assets // 2) / assets
    groups = {"half": drcore.Group(range(assets // 2), share - 0.05, share + 0.05)}
    floor = np.average(case.returns, axis=0, weights=case.probabilities).mean()
    return replace(case, constraints=replace(case.constraints, groups=groups, min_return=floor))


def _scaled(factor):
    def scale(case, rng):
        model = case.model
        if isinstance(model, drcore.KinkedUtility):
            model = replace(model, reference=model.reference * factor)
        return replace(case, returns=case.returns * factor, model=model)

    return scale


KINDS = {
    "plain": _plain,
    "cash column": _cash,
    "repeated rows": _repeated_rows,
    "repeated columns": _repeated_columns,
    "general rows": _general_rows,
    "repeated constraints": _repeated_constraints,
    "tick grid": _ticks,
    "more assets than scenarios": _wide,
    "long-short": _long_short,
    "unbounded weights": _unbounded_weights,
    "budget as two inequalities": _split_budget,
    "single feasible point": _single_point,
    "groups and a floor": _groups_and_floor,
    "scaled by 1e-4": _scaled(1e-4),
    "scaled by 100": _scaled(100.0),
    "cash on a tick grid": lambda case, rng: _split_budget(_ticks(_cash(case, rng), rng), rng),
}


def make_case(kind, seed, scenarios=(10, 120)):
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    count, assets = rng.integers(*scenarios), rng.integers(2, 16)
    model = (
        drcore.CVaR(rng.choice([0.5, 0.9, 0.95, 0.99]), rng.choice([0.0, 0.0, 3.0])),
        drcore.KinkedUtility(rng.uniform(1.0, 6.0), rng.choice([0.0, 1.0])),
        drcore.CVaR(),
        drcore.KinkedUtility(
            rng.uniform(1.5, 4.0, count), rng.uniform(0.5, 1.5, count), rng.normal(0, 0.003, count)
        ),
    )[seed % 4]
    probabilities = None
    if seed % 3 == 0:
        probabilities = rng.uniform(size=count) * (rng.uniform(size=count) > 0.1)
        probabilities /= probabilities.sum()
    constraints = drcore.Constraints(upper=rng.choice([1.0, 1.5 / assets]))
    case = Case(factor_returns(rng, count, assets), model, constraints, probabilities)
    return KINDS[kind](case, rng)


def optimum(case):
    """The lifted LP in (weights, threshold, shortfalls), on returns of size one."""
    returns, model, limits = case.returns / case.scale, case.model, case.constraints
    count, assets = returns.shape
    odds = np.full(count, 1 / count) if case.probabilities is None else case.probabilities
    if isinstance(model, drcore.CVaR):
        cost = [-model.return_weight * odds @ returns, [1.0], odds / (1 - model.level)]
        reference, constant, threshold = np.zeros(count), 0.0, (None, None)
    else:
        reference = np.broadcast_to(model.reference, count) / case.scale
        gain = odds * model.gain_slope
        cost = [-gain @ returns, [0.0], odds * model.loss_slope - gain]
        constant, threshold = gain @ reference, (0, 0)

    rows = [] if limits.A is None else list(zip(limits.A, limits.b, strict=True))
    if limits.budget is not None:
        rows += [(np.ones(assets), limits.budget), (-np.ones(assets), -limits.budget)]
    if limits.min_return is not None:
        rows.append((-odds @ returns, -limits.min_return / case.scale))
    for group in named_groups(limits).values():
        members = np.isin(range(assets), group.assets).astype(float)
        rows += [(members, group.upper), (-members, -group.lower)]
    on_weights = np.array([np.pad(row, (0, 1 + count)) for row, _ in rows])
    shortfalls = -np.hstack([returns, np.ones((count, 1)), np.eye(count)])
    result = linprog(
        np.concatenate(cost),
        A_ub=np.vstack([shortfalls, on_weights]),
        b_ub=np.concatenate([-reference, [limit for _, limit in rows]]),
        bounds=[(limits.lower, limits.upper)] * assets + [threshold] + [(0, None)] * count,
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert result.status == 0, result.message
    return (result.fun + constant) * case.scale * (-1 if model.maximised else 1)
