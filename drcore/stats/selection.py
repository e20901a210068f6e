"""Selection bias: how much does picking the best of many trials flatter it?

Each function takes simple returns with a row for each period and a column for each trial, and
ranks the trials by Sharpe ratio. `risk_free` is per period.
"""

import itertools
import math
from collections.abc import Hashable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.arrays import Floats, Ints
from drcore.errors import InputError
from drcore.stats.measures import NO_VARIATION
from drcore.stats.series import check_not_prices, check_rising, checked_rates

# The history is cut into this many blocks, which can be halved in 12,870 ways.
BLOCKS = 16
# Two to a block. Fewer would also say little about skewness and kurtosis.
FEWEST_PERIODS = 2 * BLOCKS
# A variance from sums of squares is rounding error below this share of the mean square...
_CANCELLATION = 1e-12
# ...or below this, as when a trial holds only cash.
_NO_VARIANCE = NO_VARIATION**2
# Sharpe ratios per period that are this close differ by the solver's tolerance only.
_TIE = 1e-9
# Splits at a time: with 1,000 trials, an array then takes 8 MB.
_BATCH = 1_000
_NORMAL = NormalDist()


@dataclass(frozen=True)
class DeflatedSharpe:
    """Sharpe ratios are annualised.

    Attributes:
        best: The label, or position, of the trial with the highest Sharpe ratio.
        hurdle: The highest ratio to expect of as many trials, as widely spread, that earn nothing.
        probability: The deflated Sharpe ratio: one less the p-value of `sharpe` against `hurdle`.
    """

    best: Hashable
    sharpe: float
    hurdle: float
    probability: float


@dataclass(frozen=True, eq=False)
class Overfitting:
    """Where the winner of one half of the history ranks in the other half.

    Attributes:
        probability: The share of splits in which it is below the median. At the median counts half.
        logits: For each split, log(rank / (trials + 1 - rank)), where the worst has rank 1.
    """

    probability: float
    logits: Floats


def deflated_sharpe(
    returns: ArrayLike, periods_per_year: float, risk_free: ArrayLike = 0.0
) -> DeflatedSharpe:
    """Bailey and Lopez de Prado's (2014) test of whether the best trial really beats cash.

    It allows for the number of trials, their spread, and the best one's skewness and kurtosis, but
    not for serial correlation. A trial without risk has no Sharpe ratio and is not counted.
    """
    root = math.sqrt(checks.number("periods_per_year", periods_per_year, above=0.0))
    table, excess = _checked(returns, risk_free, FEWEST_PERIODS, periods_per_year)
    risky = np.flatnonzero(excess.var(axis=0) > _NO_VARIANCE)
    if not len(risky):
        raise InputError("returns: no trial has a Sharpe ratio, since no excess return varies.")
    ratios = excess.mean(axis=0)[risky] / excess.std(axis=0, ddof=1)[risky]
    best, sharpe = int(risky[ratios.argmax()]), float(ratios.max())
    scores = (excess[:, best] - excess[:, best].mean()) / excess[:, best].std()
    hurdle = expected_best(len(ratios), float(ratios.var(ddof=1))) if len(ratios) > 1 else 0.0
    skewness, kurtosis = float(np.mean(scores**3)), float(np.mean(scores**4))
    probability = confidence(sharpe, hurdle, len(excess), skewness, kurtosis)
    return DeflatedSharpe(table.columns[best], sharpe * root, hurdle * root, probability)


def expected_best(trials: int, variance: float) -> float:
    """About the mean of the highest of two or more normal draws around zero."""
    near, far = _NORMAL.inv_cdf(1 - 1 / trials), _NORMAL.inv_cdf(1 - 1 / (trials * math.e))
    return math.sqrt(variance) * ((1 - np.euler_gamma) * near + np.euler_gamma * far)


def confidence(
    sharpe: float, hurdle: float, periods: int, skewness: float, kurtosis: float
) -> float:
    """The probabilistic Sharpe ratio. Ratios are per period, and normal returns have kurtosis 3."""
    variance = (1 - skewness * sharpe + (kurtosis - 1) / 4 * sharpe**2) / (periods - 1)
    return _NORMAL.cdf((sharpe - hurdle) / math.sqrt(max(variance, _NO_VARIANCE)))


def overfitting(returns: ArrayLike, risk_free: ArrayLike = 0.0) -> Overfitting:
    """The probability of backtest overfitting of Bailey, Borwein, Lopez de Prado and Zhu (2017).

    Every choice of 8 among 16 consecutive blocks picks a winner, and the other 8 rank it. Ties
    share their ranks, and a trial without risk has the Sharpe ratio 0. Trials that differ by chance
    alone give one half on average.
    """
    _, excess = _checked(returns, risk_free, FEWEST_PERIODS)
    trials = excess.shape[1]
    if trials < 2:
        raise InputError("returns: ranking needs two trials or more, one in each column.")
    blocks = np.array([_sums(block) for block in np.array_split(excess, BLOCKS)])
    halves = np.array(list(itertools.combinations(range(BLOCKS), BLOCKS // 2)))
    splits = np.eye(BLOCKS)[halves].sum(axis=1)
    ranks = np.concatenate(
        [_ranks(splits[at : at + _BATCH], blocks) for at in range(0, len(splits), _BATCH)]
    )
    logits = np.log(ranks / (trials + 1 - ranks))
    return Overfitting(float(np.mean(1 - np.sign(logits))) / 2, logits)


def choose_from_past(
    returns: ArrayLike, every: int, risk_free: ArrayLike = 0.0, *, lag: int = 1
) -> pd.DataFrame:
    """Follow the trial with the highest Sharpe ratio so far, choosing anew after `every` rows.

    A choice at the close of row t sees all rows up to t, and first earns row t + lag + 1. The
    result has the `trial` followed and its `return` on each row from the first such on. Switching
    costs nothing. A tie goes to the first column, and a trial without risk has the Sharpe ratio 0.
    """
    every, lag = checks.whole("every", every, at_least=2), checks.whole("lag", lag, at_least=0)
    table, excess = _checked(returns, risk_free, every + lag + 1)
    ends = range(every, len(table) - lag, every)
    so_far = np.cumsum([_sums(excess[end - every : end]) for end in ends], axis=0)
    rows = np.arange(every + lag, len(table))
    followed = _winners(_sharpe(so_far))[(rows - lag) // every - 1]
    earned = table.to_numpy()[rows, followed]
    return pd.DataFrame({"trial": table.columns[followed], "return": earned}, table.index[rows])


def _ranks(splits: Floats, blocks: Floats) -> Floats:
    """The rank of each split's winner in the blocks that the split leaves out."""
    winners = _winners(_sharpe(np.tensordot(splits, blocks, 1)))
    outside = _sharpe(np.tensordot(1.0 - splits, blocks, 1))
    lead = np.take_along_axis(outside, winners[:, None], axis=1) - outside
    return np.asarray((lead > _TIE).sum(axis=1) + ((np.abs(lead) <= _TIE).sum(axis=1) + 1) / 2)


def _winners(ratios: Floats) -> Ints:
    return np.asarray((ratios >= ratios.max(axis=1, keepdims=True) - _TIE).argmax(axis=1))


def _sums(excess: Floats) -> Floats:
    """Each trial's count, sum and sum of squares, which add up over stretches of time."""
    return np.array([np.sum(excess**power, axis=0) for power in range(3)])


def _sharpe(sums: Floats) -> Floats:
    """For ranking, from a stack of `_sums`."""
    mean, square = sums[:, 1] / sums[:, 0], sums[:, 2] / sums[:, 0]
    variance = square - mean**2
    risky = variance > _CANCELLATION * square + _NO_VARIANCE
    return np.asarray(mean / np.sqrt(np.where(risky, variance, np.inf)))


def _checked(
    returns: ArrayLike, risk_free: ArrayLike, fewest: int, periods_per_year: float = 1.0
) -> tuple[pd.DataFrame, Floats]:
    """The returns with their labels, and less the risk-free rate."""
    if isinstance(returns, pd.Series):
        returns = returns.to_frame()
    if isinstance(returns, pd.DataFrame):
        _check_labels(returns)
    values = checks.numbers("returns", returns)
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"returns: expected periods by trials, got shape {values.shape}.")
    if len(values) < fewest:
        raise InputError(f"returns: {fewest} periods are needed, and there are {len(values)}.")
    check_not_prices("returns", values)
    table = pd.DataFrame(values)
    if isinstance(returns, pd.DataFrame):
        table = pd.DataFrame(values, returns.index, returns.columns)
    first = table.iloc[:, 0]
    rates = checked_rates(
        risk_free,
        first if isinstance(returns, pd.DataFrame) else first.to_numpy(),
        periods_per_year,
    )
    return table, table.to_numpy() - rates.reshape(-1, 1)


def _check_labels(returns: pd.DataFrame) -> None:
    if len(repeated := returns.columns[returns.columns.duplicated()]):
        raise InputError(f"returns: more than one trial is named {checks.listing(repeated)}.")
    if len(gaps := np.argwhere(returns.isna().to_numpy())):
        row, column = gaps[0]
        raise InputError(
            f"returns: {returns.columns[column]} has none for "
            f"{checks.label_text(returns.index[row])}. Keep only the periods that all trials have."
        )
    check_rising(returns)
