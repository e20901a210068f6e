"""Limits on risk as constraints, without a variable for each scenario."""

from collections.abc import Sequence
from dataclasses import replace

from drcore.problem.constraints import Constraints, cvar_limits
from drcore.problem.hinge_loss import HingedModel
from drcore.problem.model import Answer, Model, Request
from drcore.problem.risk_limits.cuts import solve_by_cuts
from drcore.problem.risk_limits.dantzig_wolfe import solve_by_decomposition
from drcore.problem.risk_limits.limit import CDaRLimit, CVaRLimit, RiskLimit, TrackingLimit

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
    if isinstance(model, HingedModel) and len(excesses) == len(limits):
        return solve_by_decomposition(model.hinge_loss(request.scenarios), request, excesses)
    return solve_by_cuts(model, request, limits)
