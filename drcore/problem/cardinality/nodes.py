"""The limits on positions, and the nodes into which they divide the portfolios."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from drcore.arrays import Floats, Mask
from drcore.problem.mandate import Mandate

# Weights meet their bounds only to the solver's tolerance. A smaller one than this is zero.
ROUNDING = 1e-10


class Node(NamedTuple):
    """The portfolios within these bounds. A `chosen` asset takes a place, held or not."""

    lower: Floats
    upper: Floats
    chosen: Mask


@dataclass(frozen=True)
class PositionLimits:
    """At most `most` of the `counted` weights are not zero, and each has a size of `least`."""

    most: int
    least: float
    counted: Mask  # all but cash

    @classmethod
    def of(cls, mandate: Mandate) -> Self:
        """As a mandate's constraints state them."""
        stated, counted = mandate.constraints, mandate.securities > 0.0
        return cls(stated.max_assets or len(counted), stated.min_position or 0.0, counted)

    @property
    def names(self) -> str:
        """The limits that can bind, for a message."""
        most = [f"max_assets = {self.most}"] * (self.most < len(self.counted) or not self.least)
        return " and ".join(most + [f"min_position = {self.least:g}"] * (self.least > 0.0))

    def signs(self, weights: Floats) -> Floats:
        """1 for a long position, -1 for a short one, and 0 for none or for cash."""
        return np.where(self.counted & (np.abs(weights) > ROUNDING), np.sign(weights), 0.0)

    def are_met(self, weights: Floats) -> bool:
        """Whether a portfolio keeps both limits exactly."""
        sizes = np.abs(weights[self.counted & (weights != 0.0)])
        return len(sizes) <= self.most and bool((sizes >= self.least).all())

    def root(self, mandate: Mandate) -> Node:
        """The mandate's bounds, drawn in from the weights that are too small. They may cross."""
        lower, upper = mandate.region.lower, mandate.region.upper
        least = self.least * self.counted
        root = Node(
            np.where(lower > 0.0, np.maximum(lower, least), np.where(lower > -least, 0.0, lower)),
            np.where(upper < 0.0, np.minimum(upper, -least), np.where(upper < least, 0.0, upper)),
            self.counted & ((lower > 0.0) | (upper < 0.0)),
        )
        return self._closed_if_full(root)

    def places(self, node: Node) -> int:
        """How many more assets can be chosen."""
        return self.most - int(np.count_nonzero(node.chosen))

    def undecided(self, node: Node) -> Mask:
        """The assets that may be held, or not."""
        return self.counted & ~node.chosen & (node.lower < node.upper)

    def offender(self, node: Node, weights: Floats) -> int | None:
        """The asset to branch on, or None if the weights meet the limits.

        Of too many it is the largest, since doing without that one raises the bound most.
        Otherwise it is the one furthest from both zero and the least size.
        """
        sizes = np.abs(weights) * (self.counted & ~node.chosen)
        if np.count_nonzero(sizes > ROUNDING) > self.places(node):
            return int(sizes.argmax())
        distances = np.minimum(sizes, self.least - sizes)
        return int(distances.argmax()) if distances.max() > ROUNDING else None

    def children(self, node: Node, asset: int, weight: float) -> list[Node]:
        """The asset left out, and chosen on each side of zero. The nearest child comes last."""
        lower, upper, least = node.lower[asset], node.upper[asset], self.least
        sides = [(least, upper), (lower, -least)] if least else [(lower, upper)]
        if weight > 0.0:
            sides.reverse()
        held = [self._choose(node, asset, low, high) for low, high in sides if low <= high]
        out = _with_bounds(node, asset, 0.0, 0.0)
        return [*held, out] if abs(weight) < least / 2.0 else [out, *held]

    def holding(self, node: Node, signs: Floats) -> Node:
        """The node without choices that holds the assets with a sign, each on that side of zero."""
        lower, upper, held = node.lower, node.upper, self.counted & (signs != 0.0) | node.chosen
        if self.least:
            lower = np.where(self.counted & (signs > 0.0), np.maximum(lower, self.least), lower)
            upper = np.where(self.counted & (signs < 0.0), np.minimum(upper, -self.least), upper)
        kept = held | ~self.counted
        return Node(np.where(kept, lower, 0.0), np.where(kept, upper, 0.0), held)

    def _choose(self, node: Node, asset: int, lower: float, upper: float) -> Node:
        chosen = node.chosen.copy()
        chosen[asset] = True
        return self._closed_if_full(_with_bounds(node._replace(chosen=chosen), asset, lower, upper))

    def _closed_if_full(self, node: Node) -> Node:
        return node if self.places(node) else self.holding(node, np.zeros(len(node.chosen)))


def _with_bounds(node: Node, asset: int, lower: float, upper: float) -> Node:
    child = Node(node.lower.copy(), node.upper.copy(), node.chosen)
    child.lower[asset], child.upper[asset] = lower, upper
    return child
