"""CVaR limits as constraints, without a variable for each scenario."""

from drcore.problem.hinge_loss import HingedModel
from drcore.problem.model import Answer, Model, Request
from drcore.problem.risk_limits.cuts import solve_by_cuts
from drcore.problem.risk_limits.dantzig_wolfe import solve_by_decomposition


def solve_limited(model: Model, request: Request, limits: dict[float, float]) -> Answer:
    """The best portfolio whose CVaR at each level is within its limit."""
    if isinstance(model, HingedModel):
        return solve_by_decomposition(model.hinge_loss(request.scenarios), request, limits)
    return solve_by_cuts(model, request, limits)
