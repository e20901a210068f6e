"""How often the paired tests reject, and their intervals cover, where the truth is known.

python -m benchmarks.calibration_pairs [--trials 1000] [--market NAME] [--test NAME]
"""

import argparse
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from drcore import InputError, KinkedUtility, SShapedUtility, stats
from drcore.arrays import Floats, Mask

RESAMPLES = 499
# Student's t with this many degrees of freedom has a kurtosis of 6, before any clustering.
_FREEDOM = 6
# Periods simulated and dropped, so that each path starts from a typical volatility.
_BURN_IN = 300
# The true values are measured on many independent paths of this length.
_PATH = 4000
# A crisis lasts this many periods, and multiplies the volatility by this.
_CRISIS_LENGTH, _CRISIS_SIZE = 60, 4.0


@dataclass(frozen=True)
class Market:
    """Portfolios that share a factor. It and their own parts are independent GARCH(1, 1) series."""

    periods: int
    mean: float
    volatility: float
    reaction: float
    memory: float
    correlation: float = 0.9
    autocorrelation: float = 0.0
    crises: int = 0  # in `periods`, on average
    crises_vary: bool = True  # if so their number is Poisson, and a sample may have none

    def draw(self, random: np.random.Generator, trials: int, periods: int) -> Floats:
        """Two portfolios with one distribution, by trials, by periods."""
        variance, shocks = np.ones((3, trials)), np.empty((_BURN_IN + periods, 3, trials))
        for shock in shocks:
            shock[:] = random.standard_t(_FREEDOM, shock.shape) * np.sqrt(1.0 - 2.0 / _FREEDOM)
            shock *= np.sqrt(variance)
            variance = 1.0 + self.reaction * (shock**2 - 1.0) + self.memory * (variance - 1.0)
        carry = self.autocorrelation
        shocks = lfilter([np.sqrt(1.0 - carry**2)], [1.0, -carry], shocks, axis=0)
        factor, *own = shocks[_BURN_IN:].transpose(1, 2, 0)
        mixed = np.sqrt(self.correlation) * factor + np.sqrt(1.0 - self.correlation) * np.array(own)
        if self.crises:
            mixed *= np.where(self._in_crisis(random, trials, periods), _CRISIS_SIZE, 1.0)
        return np.maximum(self.mean + self.volatility * mixed, -1.0)

    def _in_crisis(self, random: np.random.Generator, trials: int, periods: int) -> Mask:
        counts = np.full((trials, 1), self.crises)
        if self.crises_vary:
            counts = random.poisson(counts)
        inside = np.zeros((trials, periods), dtype=bool)
        for crisis in range(counts.max()):
            since = (
                np.arange(periods) - random.integers(self.periods, size=(trials, 1))
            ) % self.periods
            inside |= (since < _CRISIS_LENGTH) & (crisis < counts)
        return inside

    def standard_error(self) -> float:
        """Of the difference between the two portfolios' means."""
        inflation = (1.0 + self.autocorrelation) / (1.0 - self.autocorrelation)
        return self.volatility * (2.0 * (1.0 - self.correlation) * inflation / self.periods) ** 0.5


MARKETS = {
    "120 months": Market(120, 0.008, 0.04, 0.10, 0.80),
    "360 months": Market(360, 0.008, 0.04, 0.10, 0.80),
    "360 smoothed months": Market(360, 0.008, 0.04, 0.10, 0.80, 0.99, autocorrelation=0.3),
    "1,260 days": Market(1260, 0.0005, 0.01, 0.07, 0.91),
    "7,500 days": Market(7500, 0.0005, 0.01, 0.07, 0.91),
    "2,520 days, random crises": Market(2520, 0.0005, 0.01, 0.07, 0.91, crises=2),
    "2,520 days, one crisis": Market(2520, 0.0005, 0.01, 0.07, 0.91, crises=1, crises_vary=False),
}

CASES: dict[str, Callable[[Floats, Market], Floats]] = {
    "same": lambda returns, market: returns,
    # A fifth in cash: the same Sharpe and Sortino ratios, and less risk.
    "calmer": lambda returns, market: 0.8 * returns,
    "better": lambda returns, market: returns + 3.0 * market.standard_error(),
    "all cash": lambda returns, market: np.full_like(returns, market.mean / 5.0),
}

TESTS: dict[str, Callable[..., stats.Comparison]] = {
    "Sharpe": stats.sharpe_test,
    "Sharpe, HAC": partial(stats.sharpe_test, method="hac"),
    "Sortino": partial(stats.paired_bootstrap, measure="sortino"),
    "CVaR": partial(stats.paired_bootstrap, measure="cvar"),
    "kinked": partial(stats.paired_bootstrap, measure=KinkedUtility()),
    "S-shaped": partial(stats.paired_bootstrap, measure=SShapedUtility()),
}


def true_differences(returns: Floats, baseline: Floats) -> dict[str, float]:
    """From the definitions, on so many periods that they stand for the population."""

    @np.errstate(divide="ignore")  # cash has no ratios
    def measures(values: Floats) -> Floats:
        sharpe = values.mean() / values.std()
        sortino = values.mean() / np.sqrt(np.mean(np.minimum(values, 0.0) ** 2))
        tail = -values[values <= np.quantile(values, 0.05)].mean()
        return np.array([sharpe, sharpe, sortino, tail, sure(values, 1.0), sure(values, 0.88)])

    def sure(values: Floats, power: float) -> float:
        utility = np.mean(np.where(values < 0.0, -2.25, 1.0) * np.abs(values) ** power)
        return utility ** (1 / power) if utility > 0.0 else -((-utility / 2.25) ** (1 / power))

    return dict(zip(TESTS, measures(returns) - measures(baseline), strict=True))


def rates(
    market: Market,
    case: str,
    trials: int,
    resamples: int = RESAMPLES,
    paths: int = 1000,
    tests: Collection[str] = TESTS,
) -> pd.DataFrame:
    """For each test, the shares of trials in which it rejects at 5% and its interval covers.

    The row "any, adjusted" counts the trials with a rejection after `romano_wolf`.
    """
    random = np.random.default_rng([market.periods, list(CASES).index(case)])
    change = partial(CASES[case], market=market)
    population = market.draw(random, paths, _PATH)[0].ravel()
    truth = true_differences(change(population), population)
    outcomes = []
    for seed, (ours, theirs) in enumerate(
        zip(*market.draw(random, trials, market.periods), strict=True)
    ):
        family = []
        for name in tests:
            try:
                found = TESTS[name](change(ours), theirs, resamples=resamples, seed=seed)
            except InputError:  # too few periods in the tail, or a ratio of cash
                continue
            outcomes.append((name, found.p_value <= 0.05, found.low <= truth[name] <= found.high))
            family += [found] if found.resamples else []
        if len(family) > 1:
            outcomes.append(("any, adjusted", min(stats.romano_wolf(family)) <= 0.05, np.nan))
    table = pd.DataFrame(outcomes, columns=["test", "rejects", "covers"])
    return table.set_index("test").astype(float).groupby("test", sort=False).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--market", choices=MARKETS, action="append")
    parser.add_argument("--test", choices=TESTS, action="append")
    arguments = parser.parse_args()
    measure = partial(rates, trials=arguments.trials, tests=arguments.test or TESTS)
    for name in arguments.market or MARKETS:
        table = pd.concat({case: measure(MARKETS[name], case) for case in CASES}, axis=1)
        print(f"\n{name}, in % of {arguments.trials} trials")
        print((100.0 * table).to_string(float_format="%.1f", na_rep=""), flush=True)


if __name__ == "__main__":
    main()
