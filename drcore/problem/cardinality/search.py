"""Branch and bound, lowest bound first (Bienstock 1996). No asset gets a variable of 0 or 1."""

import heapq
import itertools
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from drcore.errors import InfeasibleError, SolverError
from drcore.interruption import stop_if_asked
from drcore.problem.cardinality.nodes import Node, PositionLimits
from drcore.problem.cardinality.relaxation import Relaxation, Relaxed
from drcore.problem.model import NoReward

# A node is closed unless it promises to gain this share of the best loss.
_GAIN = 1e-9
# For losses near zero: a share of the returns, or of their square, since a loss may be a variance.
_NOISE = 1e-11


class _Open(NamedTuple):
    """A node that waits, with its own optimum or, until that is found, its parent's."""

    loss: float
    order: int  # the latest comes first among equals, which follows a branch to its end
    node: Node
    relaxed: Relaxed
    is_solved: bool


@dataclass
class Search:
    """The best portfolio so far within the root, and what is known of the others."""

    limits: PositionLimits
    relaxation: Relaxation
    root: Node
    top: Relaxed  # the optimum over a region that contains the root
    scale: float  # of the returns
    best: Relaxed | None = None
    solved: int = 0  # nodes
    failed: int = 0  # nodes that the method could not solve
    iterations: int = 0
    met_no_reward: bool = False  # a node had portfolios, but none with a ratio to speak of

    def __post_init__(self) -> None:
        self._open: list[_Open] = []
        self._order = itertools.count(0, -1)
        self._closed_bound, self._is_global = math.inf, self.top.is_global
        self._add(self.root, self.top)

    @property
    def noise(self) -> float:
        """A difference of losses that is rounding error."""
        return _NOISE * min(self.scale, self.scale**2)

    @property
    def cutoff(self) -> float:
        """The loss that a node must stay below to be of interest."""
        if self.best is None:
            return math.inf
        return self.best.loss - max(_GAIN * abs(self.best.loss), self.noise)

    @property
    def bound(self) -> float:
        """No portfolio that meets the limits has a lower loss."""
        return min([self._closed_bound, *(each.relaxed.bound for each in self._open)])

    @property
    def is_finished(self) -> bool:
        """Whether no node is left whose optimum is better than the best portfolio."""
        return not self._open or self._open[0].loss >= self.cutoff

    @property
    def is_proven(self) -> bool:
        """Whether the best portfolio is known to be the optimum."""
        return self.is_finished and self._is_global and not self.failed

    def run(self, nodes: int) -> None:
        """Search until it is finished, or so many nodes have been solved in all."""
        while not self.is_finished and (self.solved < nodes or self._open[0].is_solved):
            _, _, node, relaxed, is_solved = heapq.heappop(self._open)
            if is_solved:
                self._branch(node, relaxed)
            else:
                self._solve(node, relaxed)

    def attempt(self, node: Node) -> None:
        """Solve a node without choices out of turn, and keep its portfolio if that is the best."""
        with suppress(InfeasibleError, SolverError):
            self._offer(self._relax(node, self.best or self.top))

    def explore(self, part: Node, nodes: int) -> None:
        """Search a part of the root out of turn, for a better portfolio alone."""
        aside = Search(self.limits, self.relaxation, part, self.top, self.scale, self.best)
        aside.run(nodes)
        self.best = aside.best
        self.solved += aside.solved
        self.iterations += aside.iterations

    def _add(self, node: Node, relaxed: Relaxed) -> None:
        """Queue a node with the optimum of a wider one, which is its own if it lies within it."""
        is_solved = bool(((node.lower <= relaxed.weights) & (relaxed.weights <= node.upper)).all())
        heapq.heappush(self._open, _Open(relaxed.loss, next(self._order), node, relaxed, is_solved))

    def _branch(self, node: Node, relaxed: Relaxed) -> None:
        asset = self.limits.offender(node, relaxed.weights)
        if asset is None:
            self._offer(relaxed)
            self._close(relaxed)
            return
        for child in self.limits.children(node, asset, relaxed.weights[asset]):
            self._add(child, relaxed)

    def _solve(self, node: Node, parent: Relaxed) -> None:
        try:
            relaxed = self._relax(node, parent)
        except InfeasibleError as error:
            self.met_no_reward |= isinstance(error, NoReward)
            return
        except SolverError:
            self.failed += 1
            self._close(parent)
            return
        self._is_global &= relaxed.is_global
        if relaxed.bound < parent.bound:
            relaxed = relaxed._replace(bound=parent.bound)
        if relaxed.loss >= self.cutoff:
            self._close(relaxed)
        elif self.limits.offender(node, relaxed.weights) is None:
            self._branch(node, relaxed)
        else:
            heapq.heappush(self._open, _Open(relaxed.loss, next(self._order), node, relaxed, True))

    def _relax(self, node: Node, near: Relaxed) -> Relaxed:
        stop_if_asked()
        self.solved += 1
        relaxed = self.relaxation(node, near.start)
        self.iterations += relaxed.iterations
        return relaxed

    def _offer(self, relaxed: Relaxed) -> None:
        if relaxed.loss < self.cutoff:
            self.best = relaxed

    def _close(self, relaxed: Relaxed) -> None:
        self._closed_bound = min(self._closed_bound, relaxed.bound)
