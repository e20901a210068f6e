"""CVaR limits as constraints, without a variable for each scenario."""

from drcore.models.base import Answer, Model, Request
from drcore.models.cvar_limits.cuts import solve_by_cuts
from drcore.models.cvar_limits.prices import solve_by_prices
from drcore.models.hinged import HingedModel


def solve_limited(model: Model, request: Request, limits: dict[float, float]) -> Answer:
    """The best portfolio whose CVaR at each level is within its limit."""
    if isinstance(model, HingedModel):
        return solve_by_prices(model.hinge_loss(request.scenarios), request, limits)
    return solve_by_cuts(model, request, limits)
