"""A circular block bootstrap to a longer horizon."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from drcore import checks
from drcore.arrays import Floats, Ints
from drcore.errors import InputError
from drcore.scenarios.base import Generator, check_simulation


@dataclass(frozen=True)
class Bootstrap(Generator):
    """Returns over `horizon` rows, compounded from random blocks of consecutive rows.

    All assets share the blocks. The window is a circle, its first row following its last, so that
    every row is in as many blocks. A block is as likely as its last row.

    Attributes:
        horizon: The rows in one scenario.
        block: The rows in one block; the last may be shorter. If one block fills the horizon,
            nothing is random: each block of the window is one scenario.
        draws: The number of scenarios.
        seed: With the window's last date, it fixes the draws.
    """

    name: ClassVar[str] = "bootstrap"

    horizon: int
    _: KW_ONLY
    block: int = 5
    draws: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("horizon", self.horizon, at_least=1)
        checks.whole("block", self.block, at_least=1)
        check_simulation(self.draws, self.seed)

    def rows_spanned(self) -> int:
        return int(self.horizon)

    def _describe(self) -> str:
        if self.block >= self.horizon:
            return f"the window's overlapping {self.horizon}-row returns"
        return f"{self.draws:,} bootstrapped {self.horizon}-row returns, in blocks of {self.block}"

    def _generate(self, returns: Floats, weights: Floats, day: int) -> tuple[Floats, Floats]:
        if self.horizon > len(returns):
            raise InputError(
                f"scenarios.horizon: {self.horizon} rows are more than the window's "
                f"{len(returns)}. Shorten the horizon or lengthen the window."
            )
        if self.block >= self.horizon:
            return _block_growth(returns, self.horizon) - 1.0, weights
        whole, rest = divmod(self.horizon, self.block)
        blocks = [_block_growth(returns, self.block)] * whole
        if rest:
            blocks.append(_block_growth(returns, rest))
        random = np.random.default_rng([self.seed, day])
        growth = np.ones((self.draws, returns.shape[1]))
        for block in blocks:
            growth *= block[_balanced_rows(weights, self.draws, random)]
        # Blocks are independent, so the mean of endless draws is the product of theirs. Meeting it
        # keeps luck out of expected returns, and doing so by a factor keeps growth from below 0.
        exact, drawn = np.prod([weights @ block for block in blocks], axis=0), growth.mean(axis=0)
        growth *= np.divide(exact, drawn, out=np.ones_like(drawn), where=drawn > 0.0)
        return growth - 1.0, np.full(self.draws, 1.0 / self.draws)


def _block_growth(returns: Floats, length: int) -> Floats:
    """What 1 grows to in the block that ends on each row."""
    growth = np.ones_like(returns)
    for age in range(length):
        growth *= 1.0 + np.roll(returns, age, axis=0)
    return growth


def _balanced_rows(weights: Floats, count: int, random: np.random.Generator) -> Ints:
    """Rows in a random order, each as often as its weight asks, to within one."""
    evenly = (np.arange(count) + random.random()) / count
    return random.permutation(np.searchsorted(np.cumsum(weights)[:-1], evenly, side="right"))
