"""Limits on risk as constraints, without a variable for each scenario."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from drcore.engine.problem import Infeasible, Unbounded
from drcore.errors import SolverError
from drcore.problem.constraints import Constraints, cvar_limits
from drcore.problem.hinge_loss import HingedModel, HingeLoss
from drcore.problem.model import Answer, Model, Request
from drcore.problem.risk_limits.cuts import solve_by_cuts
from drcore.problem.risk_limits.dantzig_wolfe import solve_by_decomposition
from drcore.problem.risk_limits.limit import CDaRLimit, CVaRLimit, RiskLimit, TrackingLimit
from drcore.problem.risk_limits.objective import SmoothLoss
from drcore.problem.risk_limits.screening import solve_by_screening
from drcore.problem.risk_limits.tail import Tail

__all__ = ["RiskLimit", "risk_limits", "solve_limited"]


def risk_limits(constraints: Constraints) -> list[RiskLimit]:
    """Every limit on risk that the constraints state."""
    return [
        kind(level, cap)
        for kind in (CVaRLimit, CDaRLimit, TrackingLimit)
        for level, cap in cvar_limits(constraints, kind.key).items()
    ]


def solve_limited(model: Model, request: Request, limits: Sequence[RiskLimit]) -> Answer:
    """The best portfolio whose risks are within their limits."""
    excesses = {
        limit.label: replace(loss, constant=loss.constant - limit.cap)
        for limit in limits
        if (loss := limit.as_loss(request.scenarios)) is not None
    }
    if len(excesses) == len(limits):
        if answer := _screened(model, request, excesses):
            return answer
        if isinstance(model, HingedModel):
            return solve_by_decomposition(model.hinge_loss(request.scenarios), request, excesses)
    return solve_by_cuts(model, request, limits)


def _screened(model: Model, request: Request, excesses: Mapping[str, HingeLoss]) -> Answer | None:
    """The quick way, where it applies and succeeds. The others also explain what has no optimum."""
    if request.method != "auto" or len(request.mandate.charge) > len(request.mandate.assets):
        return None
    if any(excess.of_drawdowns for excess in excesses.values()):
        return None
    if (loss := SmoothLoss.of(model, request)) is None:
        return None
    tails = {label: Tail.of(excess, request.scenarios) for label, excess in excesses.items()}
    with suppress(Infeasible, Unbounded, SolverError):
        return solve_by_screening(loss, request, tails)
    return None
