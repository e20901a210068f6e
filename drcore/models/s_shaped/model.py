"""Expected S-shaped utility (2.6)."""

import time
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.engine.nonconvex import branch, newton
from drcore.engine.nonconvex.box import Box, SurplusRanges
from drcore.engine.nonconvex.problem import Utility, UtilityProblem
from drcore.engine.nonconvex.search import LocalMethod, MultiStart, kinked_optimum
from drcore.engine.problem import Unbounded
from drcore.engine.smooth import interior_point, trust_region
from drcore.errors import InputError
from drcore.models.kinked import KinkedUtility
from drcore.models.s_shaped import properties
from drcore.models.s_shaped.curves import CurveLike, Linear, Power, as_curve
from drcore.problem.model import Answer, Model, Request
from drcore.problem.scenario_set import PerScenario, ScenarioSet, one_number
from drcore.stats.measures import Measure, SureReturn

_NEWTON = "active-set-newton"
_LOCAL_METHODS: dict[str, LocalMethod] = {
    "auto": newton.minimize,
    "trust-region": trust_region.minimize,
    "interior-point": interior_point.minimize,
}
_TVERSKY_KAHNEMAN = Power(0.88)


@dataclass(frozen=True)
class SShapedUtility(Model):
    """Maximise the expectation of a utility that is concave in gains and convex in losses.

    With u = return - reference, the utility is gain(u) for u >= 0 and -loss_slope * loss(-u) below.
    The defaults are Tversky and Kahneman's (1992) estimates. The problem is not concave in general:
    the solution's `gap` and `proven_global` say what is known about it.

    Attributes:
        gain, loss: `Linear()`, `Power(exponent)`, `Exponential(rate)`, `Log()`, or your own concave
            and increasing function that is zero at zero.
        loss_slope: The weight of the loss curve.
        reference: A number, or one for each scenario, per scenario period.
        time_limit: Seconds for branch and bound to close the gap. By default it does not run.
    """

    name: ClassVar[str] = "s-shaped"
    maximised: ClassVar[bool] = True
    fallbacks: ClassVar[tuple[str, ...]] = ("trust-region", "interior-point")

    gain: CurveLike = _TVERSKY_KAHNEMAN
    loss: CurveLike = _TVERSKY_KAHNEMAN
    loss_slope: float = 2.25
    reference: PerScenario = 0.0
    _: KW_ONLY
    time_limit: float = 0.0

    def __post_init__(self) -> None:
        checks.widen(self)
        for side in ("gain", "loss"):
            curve = as_curve(side, getattr(self, side))
            properties.check_origin(side, curve)
            object.__setattr__(self, side, curve)
        checks.number("loss_slope", self.loss_slope, above=0.0)
        if self.gain == self.loss and self.loss_slope < 1.0:
            raise InputError(
                f"loss_slope: must be at least 1, got {self.loss_slope:g}. "
                "A loss must weigh at least as much as an equal gain (P3)."
            )
        checks.per_period_returns("reference", self.reference)
        checks.number("time_limit", self.time_limit, at_least=0.0)

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        surplus = scenarios.portfolio(weights) - scenarios.each("reference", self.reference)
        return float(scenarios.probabilities @ self._utility.value(surplus))

    def certainty_equivalent(self) -> Measure:
        reference = one_number("reference", self.reference)
        return SureReturn(lambda returns: self._utility.value(returns - reference))

    def solve(self, request: Request) -> Answer:
        if all(curve in (Linear(), Power(1.0)) for curve in (self.gain, self.loss)):
            return KinkedUtility(self.loss_slope, 1.0, self.reference).solve(request)
        if request.method not in _LOCAL_METHODS:
            raise InputError(
                f"method: {request.method!r} solves only piecewise-linear models, and this utility "
                f"is curved. Use one of {', '.join(_LOCAL_METHODS)}."
            )
        problem = self._problem(request)
        box, ranges = _box(problem), SurplusRanges(problem)
        least, most = ranges.over(box)
        properties.check_shape(problem.utility, problem.scale, most.max(), -least.min())
        concave = properties.is_concave(problem.utility, problem.scale, -least.min())

        search = MultiStart(problem, _LOCAL_METHODS[request.method], kinked_optimum(problem))
        warm = None if request.start is None else request.mandate.extend(request.start.weights)
        if concave:
            search.descend()
        elif request.is_node:
            search.glance(warm)
        else:
            search.explore(warm)
        bound = branch.bound_by_tangents(search, ranges, box, concave=concave)
        if self.time_limit:
            deadline = time.monotonic() + self.time_limit
            bound = branch.branch_and_bound(search, ranges, box, bound, deadline)

        bound_duals, row_duals, scenario_duals = search.multipliers()
        return Answer(
            point=search.point,
            bound=bound,
            bound_duals=bound_duals,
            row_duals=row_duals,
            scenario_duals=scenario_duals,
            method=_NEWTON if request.method == "auto" else request.method,
            iterations=search.iterations,
            proven_global=bool(search.loss - bound <= branch.tolerance(search)),
        )

    @cached_property
    def _utility(self) -> Utility:
        gain, loss = as_curve("gain", self.gain), as_curve("loss", self.loss)
        return Utility(gain, loss, float(self.loss_slope))

    def _problem(self, request: Request) -> UtilityProblem:
        scenarios, mandate = request.scenarios, request.mandate
        reference = scenarios.each("reference", self.reference) - scenarios.risk_free
        return UtilityProblem(
            utility=self._utility,
            returns=scenarios.excess,
            probabilities=scenarios.probabilities,
            reference=np.full(len(scenarios.returns), reference),
            cost=mandate.charge,
            constant=mandate.fixed_charge,
            region=mandate.region,
        )


def _box(problem: UtilityProblem) -> Box:
    try:
        return Box.around(problem)
    except Unbounded:
        raise InputError(
            "constraints: a curved utility needs a limit on every weight, and these let some grow "
            "without end. Give finite lower and upper bounds."
        ) from None
