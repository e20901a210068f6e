"""Whether two series of returns over the same periods differ by more than luck."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import NormalDist
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.stats import long_run
from drcore.stats.measures import NO_VARIATION, Measure, Sharpe, Sortino, TailLoss
from drcore.stats.resampling import step_down, studentised_errors, tail_share
from drcore.stats.series import (
    check_decimal,
    check_not_prices,
    checked_rates,
    checked_series,
    matched,
    time_order,
)

RESAMPLES = 4999
# Every interval misses this often.
_MISS = 0.05
# Two years of months. The tests are asymptotic, and were not checked on less.
_LEAST_PERIODS = 24
# A resample's standard error comes from its blocks, and means little with fewer.
_LEAST_BLOCKS = 4
# A critical value is near 2. One above this comes from resamples that miss all of the difference.
_WILDEST = 100.0
# Two solves of one problem differ by about this much, as a share of the returns' size.
_SAME = 1e-6
_NO_VARIANCE = "returns: the difference has no variance, so it cannot be tested."


@dataclass(frozen=True)
class Comparison:
    """A two-sided test of no difference, and the 95% interval that agrees with it.

    Attributes:
        difference: `value` less `baseline_value`. `low` and `high` bound it.
        block, resamples: Those of the bootstrap; 0 for a test that uses none.
    """

    value: float
    baseline_value: float
    difference: float
    low: float
    high: float
    standard_error: float
    p_value: float
    block: int = 0
    resamples: int = 0
    # Each resample's studentised error, then the sample's statistic.
    _sizes: Floats | None = field(default=None, repr=False, compare=False)


@runtime_checkable
class Investor(Protocol):
    """Any of the models."""

    def certainty_equivalent(self) -> Measure | None: ...


def sharpe_test(
    returns: ArrayLike,
    baseline: ArrayLike,
    *,
    periods_per_year: float = 1.0,
    risk_free: ArrayLike = 0.0,
    method: str = "bootstrap",
    block: int | None = None,
    resamples: int = RESAMPLES,
    seed: int = 0,
) -> Comparison:
    """Test for equal Sharpe ratios, after Ledoit and Wolf (2008). `risk_free` is per period.

    The method "bootstrap" is their studentised block bootstrap. "hac" is their asymptotic test,
    which rejects too often in short samples. "jobson-korkie", with Memmel's correction, holds only
    for independent normal returns.
    """
    checks.choice("method", method, ("bootstrap", "hac", "jobson-korkie"))
    periods = checks.number("periods_per_year", periods_per_year, above=0.0)
    pair = _Pair(Sharpe(periods), *_in_time_order(returns, baseline, risk_free, periods))
    if method == "bootstrap":
        return pair.bootstrap(block, resamples, seed, long_run.prewhitened_variance)
    if method == "hac":
        return pair.normal(pair.standard_error(long_run.kernel_variance))
    return pair.normal(_memmel_error(*pair.series) * math.sqrt(periods_per_year))


def paired_bootstrap(
    returns: ArrayLike,
    baseline: ArrayLike,
    measure: str | Investor,
    *,
    periods_per_year: float = 1.0,
    risk_free: ArrayLike = 0.0,
    level: float = 0.95,
    block: int | None = None,
    resamples: int = RESAMPLES,
    seed: int = 0,
) -> Comparison:
    """Test for a difference by the studentised circular block bootstrap.

    `measure` is "sortino", which uses `periods_per_year` and `risk_free`; "cvar", which uses
    `level`; or a model, for the certainty equivalent per period under its objective.
    """
    chosen: Measure | None
    if isinstance(measure, Investor) and not isinstance(measure, type):
        if (chosen := measure.certainty_equivalent()) is None:
            raise InputError(f"measure: {measure!r} has no certainty equivalent.")
    elif checks.choice("measure", measure, ("sortino", "cvar")) == "cvar":
        chosen = TailLoss(checks.level("level", level))
    else:
        chosen = Sortino(checks.number("periods_per_year", periods_per_year, above=0.0))
    rates = risk_free if measure == "sortino" else 0.0
    series = _in_time_order(returns, baseline, rates, periods_per_year)
    return _Pair(chosen, *series).bootstrap(block, resamples, seed)


def romano_wolf(comparisons: Sequence[Comparison]) -> list[float]:
    """P-values adjusted so that the chance of any false rejection stays at the chosen level.

    Romano and Wolf's step-down method, balanced so that every test weighs the same. Tests with the
    same periods, block and seed share their resamples, and so are not penalised for repeating each
    other. The rest count as independent, which errs on the side of caution.
    """
    sizes = [each._sizes for each in comparisons if each._sizes is not None]
    if len(sizes) < len(comparisons) or len({len(each) for each in sizes}) > 1:
        raise InputError("comparisons: expected bootstrap tests, all with the same resamples.")
    return step_down(sizes)


def excess_pair(
    returns: ArrayLike, baseline: ArrayLike, risk_free: ArrayLike, periods_per_year: float = 1.0
) -> tuple[Floats, Floats]:
    """Both series less the risk-free rate, in the order of `returns`."""
    ours = checked_series("returns", returns)
    theirs = checked_series("baseline", matched("baseline", baseline, returns))
    if np.shape(baseline) != ours.shape:
        raise InputError(
            f"baseline: it has {np.size(baseline)} periods, and returns has {len(ours)}. "
            "Give both over the same periods."
        )
    for name, values in (("returns", ours), ("baseline", theirs)):
        check_decimal(name, values)
        check_not_prices(name, values)
    rates = checked_rates(risk_free, _labelled(returns, baseline), periods_per_year)
    return ours - rates, theirs - rates


def _in_time_order(
    returns: ArrayLike, baseline: ArrayLike, risk_free: ArrayLike, periods_per_year: float
) -> tuple[Floats, Floats]:
    """The excess returns oldest first, since a block must hold neighbouring periods."""
    ours, theirs = excess_pair(returns, baseline, risk_free, periods_per_year)
    order = time_order(_labelled(returns, baseline))
    return ours[order], theirs[order]


def _labelled(returns: ArrayLike, baseline: ArrayLike) -> ArrayLike:
    return returns if isinstance(returns, pd.Series) else baseline


class _Pair:
    """Two series that can be tested for a difference in a measure."""

    def __init__(self, measure: Measure, returns: Floats, baseline: Floats) -> None:
        if len(returns) < _LEAST_PERIODS:
            raise InputError(
                f"returns: too few periods for a test: there are {len(returns)}, "
                f"and it takes {_LEAST_PERIODS}."
            )
        noise = _SAME * np.linalg.norm(returns) + NO_VARIATION * math.sqrt(len(returns))
        if np.linalg.norm(returns - baseline) <= noise:
            raise InputError("returns: the two series are identical, so there is nothing to test.")
        self._measure, self.series = measure, (returns, baseline)
        for series in self.series:
            measure.check(series)
        if max(returns.std(), baseline.std()) <= NO_VARIATION:
            raise InputError(_NO_VARIANCE)
        self._moments = np.hstack([measure.moments(series) for series in self.series])
        self._contrast = partial(measure.contrast, periods=len(returns))
        means = self._moments.mean(axis=0)
        (self._gap,), (self._gradient,) = self._contrast(means[None])
        self._centred = self._moments - means
        size = np.linalg.norm(self._moments * self._gradient)
        if np.linalg.norm(self._centred @ self._gradient) <= _SAME * size:
            raise InputError(_NO_VARIANCE)

    def standard_error(self, variance: Callable[[Floats, Floats], float]) -> float:
        """By the delta method."""
        return math.sqrt(max(variance(self._centred, self._gradient), 0.0) / len(self._centred))

    def normal(self, error: float) -> Comparison:
        """The test that takes the difference to be normal, with this standard error."""
        p_value = math.erfc(self._statistic(error) / math.sqrt(2.0))
        return self._comparison(error, NormalDist().inv_cdf(1.0 - _MISS / 2.0), p_value)

    def bootstrap(
        self,
        block: int | None,
        resamples: int,
        seed: int,
        variance: Callable[[Floats, Floats], float] | None = None,
    ) -> Comparison:
        """The symmetric bootstrap-t test. By default the sample's variance is by blocks too."""
        periods = len(self._moments)
        block = self._measure.block(periods) if block is None else _checked_block(block, periods)
        resamples = checks.whole("resamples", resamples, at_least=round(1.0 / _MISS) - 1)
        seed = checks.whole("seed", seed, at_least=0)
        error = self.standard_error(variance or partial(long_run.block_variance, block=block))
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = studentised_errors(self._moments, self._contrast, block, resamples, seed)
        critical = float(np.sort(errors)[-math.floor(_MISS * (resamples + 1))])
        if critical > _WILDEST:
            raise InputError("returns: the difference rests on too few periods to be resampled.")
        statistic = self._statistic(error)
        found = self._comparison(error, critical, tail_share(errors, statistic))
        return replace(found, block=block, resamples=resamples, _sizes=np.append(errors, statistic))

    def _statistic(self, error: float) -> float:
        if not error > 0.0:
            raise InputError(_NO_VARIANCE)
        return abs(float(self._gap)) / error

    def _comparison(self, error: float, critical: float, p_value: float) -> Comparison:
        ours, theirs = map(self._measure.of, self.series)
        gap, reach = float(self._gap), critical * error
        low, high = self._measure.interval(gap - reach, gap + reach, np.array(self.series))
        error = (high - low) / (2.0 * critical)  # in the measure's units
        return Comparison(ours, theirs, ours - theirs, low, high, error, p_value)


def _checked_block(block: int, periods: int) -> int:
    if checks.whole("block", block, at_least=1) > periods // _LEAST_BLOCKS:
        raise InputError(
            f"block: {periods} periods hold fewer than {_LEAST_BLOCKS} blocks of {block}. "
            f"Use at most {periods // _LEAST_BLOCKS}."
        )
    return int(block)


def _memmel_error(returns: Floats, baseline: Floats) -> float:
    """Memmel (2003), for Sharpe ratios a and b per period and a correlation r.

    His ratios have n in the deviation, and ours n - 1. The error shrinks with them.
    """
    a, b = (series.mean() / series.std() for series in (returns, baseline))
    r = np.corrcoef(returns, baseline)[0, 1]
    variance = 2.0 - 2.0 * r + (a**2 + b**2) / 2.0 - a * b * r**2
    return math.sqrt(max(variance, 0.0) * (len(returns) - 1)) / len(returns)
