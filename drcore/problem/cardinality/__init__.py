"""`max_assets` and `min_position` under any model, by branch and bound."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drcore.errors import UnboundedError
from drcore.notice import Notice
from drcore.problem.cardinality import conflicts, heuristics, relaxation
from drcore.problem.cardinality.nodes import PositionLimits
from drcore.problem.cardinality.relaxation import Relaxed, within
from drcore.problem.cardinality.search import Search
from drcore.problem.hinge_loss import HingedModel
from drcore.problem.model import Answer, Model, Request
from drcore.problem.quadratic_loss import QuadraticModel
from drcore.problem.risk_limits import risk_limits
from drcore.problem.solution import Solution, weights_of, with_bound

__all__ = ["PositionLimits", "solve_with_position_limits"]

NODE_LIMIT = "node-limit"
"""The kind of the notice that a search ended with a gap."""

# By default, nodes times returns come to this, which is several seconds of work at any size.
_WORK, _FEWEST_NODES, _MOST_NODES = 600_000_000, 1000, 20_000
# A node that takes a series of solves counts as this many.
_SERIES = 4
_NOT_CONVEX_NODES = 100  # each of them is a search of its own


def solve_with_position_limits(
    model: Model,
    request: Request,
    solve: Callable[[Model, Request], Solution],
    answer: Callable[[Model, Request], Answer],
) -> Solution:
    """The best portfolio within the limits on positions, or the best found with its gap.

    Neither `solve` nor `answer` knows those limits. The first checks its result and explains a
    failure, and serves for the first and the last problem. The second serves for the nodes.
    """
    mandate, limits = request.mandate, PositionLimits.of(request.mandate)
    exact = replace(request, method="auto")  # an approximate method leaves no weight at zero
    try:
        free = solve(model, exact)
    except UnboundedError as error:
        raise type(error)(
            f"The search for {limits.names} starts from the optimum without them. {error}"
        ) from None
    if request.method == "auto" and limits.are_met(weights_of(free)):
        return free
    if model.holds_every_asset:
        node = conflicts.holding_all(model.name, limits, mandate, weights_of(free))
        return solve(model, within(request, node, None))
    conflicts.check_counts(limits, mandate)

    top, is_direct = Relaxed.of(free), _is_one_solve(model, exact)
    if is_direct and isinstance(model, HingedModel):
        relax = relaxation.of_hinges(model.hinge_loss(exact.scenarios), exact)
    else:
        relax = relaxation.of_any_model(model, replace(exact, is_node=True), answer)
    search = Search(limits, relax, limits.root(mandate), top, request.scenarios.scale)
    nodes = mandate.constraints.max_nodes or _default_nodes(request, free, is_direct=is_direct)
    heuristics.search_with_help(search, exact, nodes)
    if search.best is None:
        raise conflicts.nothing_found(search, mandate)

    last = limits.holding(search.root, limits.signs(search.best.weights))
    solution = solve(model, within(request, last, search.best.start))
    solution = with_bound(
        solution,
        search.bound if math.isfinite(free.gap) else -math.inf,
        is_proven=search.is_proven and solution.proven_global,
    )
    notices = {notice.kind: notice for notice in (*free.notices, *solution.notices)}
    return replace(
        solution,
        iterations=free.iterations + search.iterations + solution.iterations,
        notices=(*notices.values(), *_remarks(model, search, solution)),
    )


def _is_one_solve(model: Model, request: Request) -> bool:
    if risk_limits(request.mandate.constraints):
        return False
    if isinstance(model, HingedModel):
        return type(model).solve is HingedModel.solve and not model.needs_time_order
    return isinstance(model, QuadraticModel)


def _default_nodes(request: Request, free: Solution, *, is_direct: bool) -> int:
    if not free.proven_global:
        return _NOT_CONVEX_NODES
    nodes = int(np.clip(_WORK // request.scenarios.returns.size, _FEWEST_NODES, _MOST_NODES))
    return nodes if is_direct else nodes // _SERIES


def _remarks(model: Model, search: Search, solution: Solution) -> list[Notice]:
    names, notices = search.limits.names, []
    if not model.weighs_costs and search.solved:
        message = (
            f"The {model.name} model has no objective by which to choose assets. To meet {names} "
            "it keeps the largest weights, and of equal ones the first columns. For a baseline of "
            "all the assets, give it constraints of its own."
        )
        notices.append(Notice("arbitrary-choice", message))
    if not search.is_finished:
        message = (
            f"The search for {names} stopped at its limit, after {search.solved:,} nodes. This is "
            f"the best portfolio found: its objective is {solution.objective:.6g}, and none is "
            f"better by more than {solution.gap:.2g}. Raise constraints.max_nodes to search on."
        )
        notices.append(Notice(NODE_LIMIT, message))
    if search.failed:
        message = (
            f"The method failed on {search.failed} nodes of the search for {names}. "
            f"The gap of {solution.gap:.2g} allows for them."
        )
        notices.append(Notice("unsolved-nodes", message))
    return notices
