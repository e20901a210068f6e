"""Good portfolios, found sooner than the search would find them. They prove nothing."""

import numpy as np

from drcore.arrays import Floats
from drcore.problem.cardinality import conflicts, relaxation
from drcore.problem.cardinality.nodes import Node
from drcore.problem.cardinality.relaxation import Relaxed
from drcore.problem.cardinality.search import Search
from drcore.problem.model import Request
from drcore.problem.risk_limits import risk_limits

# Most small problems are finished within so many nodes, and need no help.
_UNAIDED = 200
# Newcomers in a neighbourhood, the nodes that it may take, and how many in a row may gain nothing.
# These did best on wide panels of weekly returns, and far better than swaps of one asset for one.
_NEWCOMERS, _NODES_EACH, _PATIENCE = (12, 6), 100, 8
# An asset's slope at the best portfolio is noisy, so its slope at the root counts this much more.
_ROOT_SLOPE = 3.0


def search_with_help(search: Search, request: Request, nodes: int) -> None:
    """Run the search for so many nodes, of which up to half go into improving its portfolio."""
    search.run(1)
    if search.best is None:
        _find_first(search, request, nodes // 2)
    search.run(min(_UNAIDED, nodes // 10))
    if not search.is_finished and request.start is not None:
        search.attempt(_rounded(search, request.start.weights))
    _improve(search, nodes // 2)
    search.run(nodes)


def _find_first(search: Search, request: Request, nodes: int) -> None:
    """The largest weights, or else any assets that fit the limits. It raises if none do."""
    search.attempt(_rounded(search, search.top.weights))
    if search.best is None:
        signs = conflicts.feasible_signs(search.limits, request.mandate, search.top.weights)
        if signs is not None:
            search.attempt(search.limits.holding(search.root, signs))
    for limit in risk_limits(request.mandate.constraints):
        if search.best is None and (risk := limit.as_loss(request.scenarios)) is not None:
            relax = relaxation.of_loss(risk, request)
            top = relax(search.root, search.top.start)
            safest = Search(search.limits, relax, search.root, top, search.scale)
            while not safest.is_finished and safest.solved < nodes and safest.cutoff > limit.cap:
                safest.run(safest.solved + 1)
            conflicts.check_risk(limit, safest)
            if safest.best is not None:
                search.attempt(_rounded(search, safest.best.weights))


def _rounded(search: Search, weights: Floats) -> Node:
    """The node that holds the largest weights, as many as there are places and money for."""
    limits, root = search.limits, search.root
    weights = np.clip(weights, root.lower, root.upper)
    sizes = np.abs(weights) * limits.undecided(root)
    count = limits.places(root)
    if limits.least:
        count = min(count, int(np.minimum(sizes / limits.least, 1.0).sum() + 1e-9))
    weights[np.argsort(-sizes.round(12), kind="stable")[count:]] = 0.0
    return limits.holding(root, limits.signs(weights))


def _improve(search: Search, nodes: int) -> None:
    """Search among the assets held and a few newcomers, for as long as that pays."""
    limits, root = search.limits, search.root
    for count in _NEWCOMERS:
        tried, idle = ~limits.undecided(root), 0
        while search.solved < nodes and idle < _PATIENCE and not search.is_finished:
            if (best := search.best) is None:
                return
            held = limits.signs(best.weights) != 0.0
            if len(others := np.flatnonzero(~held & ~tried)) <= count:
                break
            newcomers = others[np.argsort(_slopes(search, best)[others], kind="stable")[:count]]
            tried[newcomers] = held[newcomers] = True
            kept = held | ~limits.undecided(root)
            among = Node(
                np.where(kept, root.lower, 0.0), np.where(kept, root.upper, 0.0), root.chosen
            )
            search.explore(among, min(_NODES_EACH, nodes - search.solved))
            idle += 1
            if search.best is not best:
                tried, idle = ~limits.undecided(root), 0


def _slopes(search: Search, best: Relaxed) -> Floats:
    """How the loss changes as each asset comes in, on its better side of zero."""
    slopes, root = best.slopes + _ROOT_SLOPE * search.top.slopes, search.root
    long = np.where(root.upper > 0.0, slopes, np.inf)
    return np.minimum(long, np.where(root.lower < 0.0, -slopes, np.inf))
