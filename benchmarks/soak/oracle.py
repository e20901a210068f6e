"""One decision as an LP or MIP for HiGHS, written from the definitions of the models and limits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import optimize, sparse

import drcore
from drcore.arrays import Floats, Mask
from drcore.models.stable_cvar.model import fit
from drcore.problem import Model
from drcore.problem.constraints import named_groups
from drcore.problem.hinge_loss import HingeLoss
from drcore.problem.mandate import Mandate
from drcore.problem.relative import Relative
from drcore.problem.scenario_set import ScenarioSet
from drcore.problem.trading import Trading

_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_MIP, _MAGNIFIED = {"mip_rel_gap": 0.0}, 1e3  # it also stops at an absolute gap of 1e-6
_PERCENT = 100.0  # HiGHS's tolerances are absolute, and suit returns in percent


class _Programme:
    """An LP that grows by blocks. An expression maps a block's number to its coefficients."""

    def __init__(self) -> None:
        self.bounds: list[Floats] = []
        self.binary: list[int] = []  # the blocks of variables that are 0 or 1
        self.rows: list[tuple[dict, Floats]] = []

    def variables(self, count: int, lower: object = 0.0, upper: object = np.inf) -> int:
        self.bounds.append(np.column_stack((np.full(count, lower), np.full(count, upper))))
        return len(self.bounds) - 1

    def at_most(self, expression: dict, limit: object) -> None:
        if np.isfinite(limit).all():
            self.rows.append((expression, np.atleast_1d(limit)))

    def minimum(self, expression: dict) -> float:
        cost, bounds = self._matrix(expression, 1).toarray()[0], np.vstack(self.bounds)
        rows = sparse.vstack([self._matrix(row, len(limit)) for row, limit in self.rows])
        limits = np.concatenate([limit for _, limit in self.rows])
        if self.binary:  # HiGHS's MIP has wide tolerances, so it only chooses the assets
            whole = np.repeat(
                np.isin(range(len(self.bounds)), self.binary), list(map(len, self.bounds))
            )
            found = optimize.linprog(
                _MAGNIFIED * cost, rows, limits, bounds=bounds, integrality=whole, options=_MIP
            )
            if found.status == 2:
                return np.inf
            bounds[whole] = found.x[whole, None].round()
        found = optimize.linprog(
            cost, rows, limits, bounds=bounds, method="highs-ds", options=_TOLERANCES
        )
        if found.status not in (0, 2):
            raise RuntimeError(f"HiGHS failed: {found.message}")
        return np.inf if found.status else found.fun

    def _matrix(self, expression: dict, height: int) -> sparse.csr_array:
        blocks = [expression.get(k, (height, len(block))) for k, block in enumerate(self.bounds)]
        blocks = [np.atleast_2d(b) if isinstance(b, np.ndarray) else b for b in blocks]
        return sparse.hstack([sparse.csr_array(block) for block in blocks])


def least_loss(
    model: Model,
    scenarios: ScenarioSet,
    mandate: Mandate,
    trading: Trading | None,
    ratio: float = 0.0,
) -> float:
    """The optimum, negated if it is maximised. Infinite if no portfolio meets the limits.

    For a model that is not piecewise linear it is 0 or infinite. For `MaxRatio` it is the least of
    `ratio` * risk - reward, which is 0 where that ratio is the highest.
    """
    limits, assets = mandate.constraints, mandate.assets
    securities, identity = (
        1.0 * (np.arange(len(assets)) != mandate.cash),
        sparse.eye_array(len(assets)),
    )
    rate, odds = _PERCENT * scenarios.risk_free, scenarios.probabilities
    excess, count = _PERCENT * scenarios.returns - rate, len(odds)
    lp, ones = _Programme(), np.ones(len(assets))
    x = lp.variables(len(assets), _each(limits.lower, assets), _each(limits.upper, assets))

    index = 0.0 if scenarios.benchmark is None else _PERCENT * scenarios.benchmark
    hurdle = np.zeros(count)  # what the objective takes off the return
    if is_relative := isinstance(model, Relative):
        model, hurdle = model.model, index
    is_ratio = isinstance(model, drcore.MaxRatio)
    if is_ratio:
        hurdle = hurdle + rate if type(model) is drcore.MaxRatio else index
        model = model.risk

    def shortfall(below: float) -> int:
        block = lp.variables(count)
        lp.at_most({x: -excess, block: -sparse.eye_array(count)}, rate - below - hurdle)
        return block

    def distance(centre: Floats) -> int:
        block = lp.variables(len(assets))
        lp.at_most({x: identity, block: -identity}, centre)
        lp.at_most({x: -identity, block: -identity}, -centre)
        return block

    def cvar(level: float, less: object = 0.0) -> dict:
        var, beyond = lp.variables(1, -np.inf), lp.variables(count)
        tail = {x: -excess, var: -np.ones((count, 1)), beyond: -sparse.eye_array(count)}
        lp.at_most(tail, np.full(count, rate) - less)
        return {var: np.ones(1), beyond: odds / (1.0 - level)}

    def cdar(level: float, less: object = 0.0) -> dict:
        var, beyond, fall = lp.variables(1, -np.inf), lp.variables(count), lp.variables(count)
        each = sparse.eye_array(count)
        deeper = sparse.eye_array(count, k=-1) - each
        lp.at_most({x: -excess, fall: deeper}, np.full(count, rate) - less)
        lp.at_most({fall: each, var: -np.ones((count, 1)), beyond: -each}, np.zeros(count))
        return {var: np.ones(1), beyond: odds / (1.0 - level) if level < 1.0 else 2.0 * (odds > 0)}

    sums = [] if limits.budget is None else [(ones, limits.budget, limits.budget)]
    sums += [(1.0 * assets.isin(g.assets), g.lower, g.upper) for g in named_groups(limits).values()]
    if limits.min_return is not None:
        sums.append((odds @ excess, _PERCENT * limits.min_return - rate, np.inf))
    for row, least, most in sums:
        lp.at_most({x: row}, most)
        lp.at_most({x: -row}, -least)
    if limits.max_gross is not None:
        lp.at_most({distance(0.0 * ones): securities}, limits.max_gross)
    if limits.max_assets or limits.min_position:
        _limit_positions(lp, x, securities > 0.0, limits)
    for level, limit in (limits.max_cvar or {}).items():
        lp.at_most(cvar(level), _PERCENT * limit)
    for level, limit in (limits.max_tracking_cvar or {}).items():
        lp.at_most(cvar(level, index), _PERCENT * limit)
    for level, limit in (limits.max_cdar or {}).items():
        lp.at_most(cdar(level), _PERCENT * limit)

    loss, slope, constant = {}, 0.0, 0.0
    if isinstance(model, drcore.CVaR):
        loss, slope = cvar(model.level, hurdle), model.return_weight
    elif isinstance(model, drcore.CDaR):
        loss, slope = cdar(model.level, hurdle), model.return_weight
    elif isinstance(model, drcore.LowerPartialMoment) and model.order == 1:
        loss = {shortfall(_PERCENT * model.reference): odds}
    elif isinstance(model, drcore.StableCVaR):
        window = scenarios.with_benchmark_as_asset if is_relative else scenarios
        loss = _stable_cvar(lp, x, *fit(window, model.level))
    elif isinstance(model, drcore.KinkedUtility):
        slope, constant = model.gain_slope, model.gain_slope * _PERCENT * model.reference
        loss = {shortfall(_PERCENT * model.reference): odds * (model.loss_slope - slope)}
    elif isinstance(model, drcore.PiecewiseUtility):
        slope, steps = model.slopes[-1], -np.diff(model.slopes)
        loss = {shortfall(_PERCENT * k): odds * s for k, s in zip(model.kinks, steps, strict=True)}
    is_linear = bool(loss)
    if is_ratio and is_linear:
        loss, slope = {block: ratio * terms for block, terms in loss.items()}, 1.0
    loss[x] = -slope * odds @ excess

    if trading is not None:
        traded = distance(trading.held)
        if trading.costs is not None and is_linear:
            loss[traded] = _PERCENT * trading.costs.rates
            if trading.costs.short_rates is not None:
                short, debt = lp.variables(len(assets)), lp.variables(1)
                lp.at_most({x: -identity, short: -identity}, 0.0 * ones)
                lp.at_most({x: securities, debt: -np.ones(1)}, 1.0)
                loss[short] = _PERCENT * trading.costs.short_rates
                loss[debt] = np.array([_PERCENT * trading.costs.borrow_rate])
        if limits.max_turnover is not None and not trading.is_first_purchase:
            lp.at_most({traded: securities}, 2.0 * limits.max_turnover - trading.closing)
    lp.at_most({x: 0.0 * ones}, 0.0)  # `linprog` needs a row
    return (lp.minimum(loss) + constant - slope * (rate - odds @ hurdle)) / _PERCENT


def _limit_positions(lp: _Programme, x: int, counted: Mask, limits: drcore.Constraints) -> None:
    """Each security is long, short or neither. Its bounds must be finite."""
    (lower, upper), least = lp.bounds[x][counted].T, limits.min_position or 0.0
    weights, one = np.eye(len(counted))[counted], np.eye(len(lower))
    long, short = lp.variables(len(one), 0.0, upper > 0.0), lp.variables(len(one), 0.0, lower < 0.0)
    lp.binary += [long, short]
    lp.at_most({x: weights, long: -upper * one, short: least * one}, np.zeros(len(one)))
    lp.at_most({x: -weights, long: least * one, short: lower * one}, np.zeros(len(one)))
    lp.at_most({long: one, short: one}, np.ones(len(one)))
    lp.at_most({long: one.sum(axis=0), short: one.sum(axis=0)}, limits.max_assets or np.inf)


def is_piecewise_linear(model: Model) -> bool:
    """Whether `least_loss` knows the objective, and not only the limits."""
    inner = getattr(model, "model", None) or getattr(model, "risk", None)
    if inner is not None:
        return is_piecewise_linear(inner)
    known = drcore.CVaR | drcore.CDaR | drcore.KinkedUtility | drcore.PiecewiseUtility
    return isinstance(model, known | drcore.StableCVaR) or getattr(model, "order", None) == 1


def _stable_cvar(lp: _Programme, x: int, fitted: ScenarioSet, losses: Sequence[HingeLoss]) -> dict:
    """The model's own rows and levels are taken as given: it is their optimum that is checked."""
    rows, benchmark = np.hsplit(_PERCENT * fitted.returns, [len(lp.bounds[x])])
    count, loss = len(rows), {}
    for each in losses:
        var, beyond = lp.variables(1, -np.inf), lp.variables(count)
        tail = {x: -rows, var: -np.ones((count, 1)), beyond: -sparse.eye_array(count)}
        lp.at_most(tail, -benchmark.sum(axis=1))
        loss[var] = np.array([each.tail])
        loss[beyond] = each.tail * fitted.probabilities / (1.0 - each.level)
    return loss


def _each(bound: object, assets: pd.Index) -> Floats:
    by_name = bound if isinstance(bound, dict) else {"*": bound}
    return np.array([by_name.get(asset, by_name["*"]) for asset in assets])
