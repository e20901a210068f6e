"""CVaR less a weighted sum of logarithms, over a cone, by Mehrotra's interior-point method.

    minimise    a + sum(w * u) - sum(b * log(y))
    subject to  u >= 0,  s = u + X y + a >= 0,  r = G z >= 0,  E z = 0

where z is y, then any other variables, then the threshold a. The multipliers are q for s, w - q
for u, v for r and m for y. Each product with its multiplier goes to zero, but y * m goes to b.
As in section 4.3, all but z are eliminated from Newton's equations.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from drcore.arrays import Floats

# At the optimum the CVaR of y is sum(b), which is 1. So tolerances are absolute.
_SOLVED, _USABLE = 1e-12, 1e-4
_STEPS = 100
_PATIENCE = 4  # steps without progress, once an answer is usable
_TO_BOUNDARY = 0.995
# A step that counts as jammed, and the share then taken of the longest.
_SHORT, _CAUTIOUS = 0.2, 0.8
_REGULARISER = 1e-13
# Weights that have grown by this factor are running away, along a portfolio without risk.
_RUNAWAY = 1e9
# Scenarios are first limited to so many times the tail, and this many more.
_TAILS, _SPARE = 3.0, 30


class Cone(NamedTuple):
    """G and E, with a column for each variable but the threshold."""

    inequalities: Floats
    equalities: Floats


class Barrier(NamedTuple):
    """Where the method ended."""

    point: Floats  # z, without the threshold
    threshold: float
    tail: Floats  # q
    prices: Floats  # m
    steps: int
    is_solved: bool


def solve(returns: Floats, weights: Floats, budgets: Floats, cone: Cone, guess: Floats) -> Barrier:
    """The optimum, from a guess of z. Scenarios far from its tail join only if they matter."""
    count, steps = len(budgets), 0
    order = np.argsort(returns @ guess[:count])
    kept = np.zeros(len(returns), dtype=bool)
    kept[order[: np.searchsorted(np.cumsum(weights[order]), _TAILS) + _SPARE + count // 2]] = True
    while True:
        kept &= weights > 0.0
        found = _solve_dense(returns[kept], weights[kept], budgets, cone, guess)
        steps += found.steps
        losses = -(returns @ found.point[:count])
        missed = ~kept & (weights > 0.0) & ((losses > found.threshold) | (not found.is_solved))
        if not missed.any():
            tail = np.zeros(len(returns))
            tail[kept] = found.tail
            return found._replace(tail=tail, steps=steps)
        kept[np.argsort(-losses)[: np.count_nonzero(kept)]] = True
        kept |= missed


def _solve_dense(
    returns: Floats, weights: Floats, budgets: Floats, cone: Cone, guess: Floats
) -> Barrier:
    method = _Method(returns, weights, budgets, cone, guess)
    largest, best, least, stalled = _RUNAWAY * method.point.max(), method.found(0), np.inf, 0
    with np.errstate(all="ignore"):  # a step that overflows ends the method
        for step in range(_STEPS):
            error = method.measure()
            stalled += 1
            if error < least:
                best, least, stalled = method.found(step), error, 0
            if least < _SOLVED or (least < _USABLE and stalled >= _PATIENCE):
                break
            if not np.isfinite(error) or method.point[: len(budgets)].max() > largest:
                break
            method.step()
    return best._replace(is_solved=True) if least < _USABLE else method.found(step)


class _Method:
    """The iterate. `slacks` holds y, s, u and r in turn, and `duals` their multipliers."""

    def __init__(
        self, returns: Floats, weights: Floats, budgets: Floats, cone: Cone, guess: Floats
    ) -> None:
        n, count = len(budgets), len(returns)
        self.y, self.s = slice(0, n), slice(n, n + count)
        self.u, self.r = slice(n + count, n + 2 * count), slice(n + 2 * count, None)
        self.budgets = budgets
        # Scaled so that the guess has returns of size one, and weights of about that size.
        size = float(np.abs(returns @ guess[:n]).mean()) or 1.0
        self.unit = 1.0 / (size * n)
        self.hinges = np.zeros((count, len(guess) + 1))
        self.hinges[:, :n], self.hinges[:, -1] = returns * self.unit, 1.0
        self.rows, self.equalities = (np.hstack((a, np.zeros((len(a), 1)))) for a in cone)
        self.point = np.append(guess * n, 1.0)
        self.equality_duals = np.zeros(len(self.equalities))
        margin = self.hinges @ self.point
        beyond = np.maximum(-margin, 0.0) + 0.5
        room = np.maximum(self.rows @ self.point, 1.0)
        self.slacks = np.concatenate((self.point[:n], margin + beyond, beyond, room))
        tail = weights * min(1.0 / weights.sum(), 0.9)
        self.duals = np.concatenate(
            (budgets / self.point[:n], tail, weights - tail, tail.mean() / room)
        )

    def found(self, steps: int) -> Barrier:
        point, prices = self.point[:-1] * self.unit, self.duals[self.y] / self.unit
        return Barrier(point, float(self.point[-1]), self.duals[self.s], prices, steps, False)

    def measure(self) -> float:
        """Set the residuals, and return the largest error."""
        dual = -(self.duals[self.s] @ self.hinges) - self.duals[self.r] @ self.rows
        dual -= self.equality_duals @ self.equalities
        dual[self.y] -= self.duals[self.y]
        dual[-1] += 1.0
        self.dual_residual = dual
        self.row_residual = self.rows @ self.point - self.slacks[self.r]
        self.equality_residual = self.equalities @ self.point
        self.products = self.slacks * self.duals
        self.products[self.y] -= self.budgets
        primal = np.abs(np.concatenate((self.row_residual, self.equality_residual))).max(initial=0)
        return float(np.abs(self.products).sum() + np.abs(dual).sum() + primal)

    def step(self) -> None:
        """Predict, then correct."""
        self._factorise()
        n, pairs = self.y.stop, len(self.slacks) - self.y.stop
        _, slacks, duals = self._direction(-self.products)
        size = self._longest(slacks, duals)
        now = float(self.products[n:].sum())
        then = float((self.slacks + size * slacks)[n:] @ (self.duals + size * duals)[n:])
        wanted = -self.products - size * slacks * duals
        wanted[n:] += (then / now) ** 2 * now / pairs
        both, slacks, duals = self._direction(wanted)
        size = self._longest(slacks, duals)
        if size < _SHORT:  # far from the path the correction can jam, so only head for the path
            wanted = -self.products
            wanted[n:] += now / pairs
            both, slacks, duals = self._direction(wanted)
            size = _CAUTIOUS * self._longest(slacks, duals)
        self.point = self.point + size * both[: len(self.point)]
        self.equality_duals = self.equality_duals - size * both[len(self.point) :]
        self.slacks, self.duals = self.slacks + size * slacks, self.duals + size * duals

    def _factorise(self) -> None:
        self.softness = softness = self.slacks / self.duals
        self.stiffness = 1.0 / (softness[self.s] + softness[self.u])
        scaled = self.hinges * np.sqrt(self.stiffness)[:, None]
        width, extra = len(self.point), len(self.equalities)
        matrix = np.zeros((width + extra, width + extra))
        matrix[:width, :width] = scaled.T @ scaled
        if len(self.rows):
            scaled = self.rows / np.sqrt(softness[self.r])[:, None]
            matrix[:width, :width] += scaled.T @ scaled
        matrix[width:, :width], matrix[:width, width:] = self.equalities, self.equalities.T
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        diagonal[self.y] += 1.0 / softness[self.y]
        diagonal[:width] += _REGULARISER
        diagonal[width:] -= _REGULARISER
        self.factors = lapack.dgetrf(matrix.T, overwrite_a=True)[:2]

    def _direction(self, wanted: Floats) -> tuple[Floats, Floats, Floats]:
        """The changes of z, the slacks and the duals that change the products by `wanted`."""
        y, s, u, r, softness = self.y, self.s, self.u, self.r, self.softness
        own = wanted / self.duals  # each slack's change, were its multiplier to stay
        pull = own[s] - own[u]
        force = (pull * self.stiffness) @ self.hinges - self.dual_residual
        force += ((own[r] - self.row_residual) / softness[r]) @ self.rows
        force[y] += own[y] / softness[y]
        both = lapack.dgetrs(*self.factors, np.concatenate((force, -self.equality_residual)))[0]
        change = both[: len(self.point)]
        tail = (pull - self.hinges @ change) * self.stiffness
        room = self.rows @ change + self.row_residual
        duals = np.concatenate(
            ((own[y] - change[y]) / softness[y], tail, -tail, (own[r] - room) / softness[r])
        )
        slacks = own - softness * duals
        slacks[y], slacks[r] = change[y], room
        return both, slacks, duals

    def _longest(self, slacks: Floats, duals: Floats) -> float:
        fastest = -min((slacks / self.slacks).min(), (duals / self.duals).min())
        return float(_TO_BOUNDARY / max(fastest, _TO_BOUNDARY))
