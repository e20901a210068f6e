"""Each strategy against each baseline: is the difference statistically significant?"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import NamedTuple

import pandas as pd

from drcore import stats
from drcore.arrays import Floats
from drcore.backtest import MATCHED, BacktestResult, Strategy
from drcore.errors import InputError
from drcore.evaluation.costs import break_even_bps
from drcore.evaluation.horizons import compounded
from drcore.stats.measures import MeanLessTail


@dataclass
class _Row:
    """The columns of the table."""

    strategy: str
    baseline: str
    measure: str
    horizon: int = 1
    value: float = math.nan
    baseline_value: float = math.nan
    difference: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan
    p_adjusted: float = math.nan
    p_hac: float = math.nan
    break_even_bps: float = math.nan
    block: int = 0
    resamples: int = 0
    note: str = ""


class _Pair(NamedTuple):
    """A strategy and its opponent, each as a result and a name in it."""

    result: BacktestResult
    name: str
    rival: BacktestResult
    other: str

    @property
    def returns(self) -> "tuple[pd.Series[float], pd.Series[float]]":
        return self.result.returns[self.name], self.rival.returns[self.other]

    def metric(self, key: str) -> tuple[float, float]:
        return self.result.metrics[key][self.name], self.rival.metrics[key][self.other]


_Tested = tuple[_Row, stats.Comparison | None]


def compare(
    result: BacktestResult, strategies: Mapping[str, Strategy], baselines: Sequence[str]
) -> pd.DataFrame:
    """A row for each strategy, baseline and measure. docs/formats.md describes the columns.

    A row that cannot be tested keeps its values, and says why in its note. The tests against
    matched baselines are corrected as a family of their own, so they change no other row.
    """
    own = {name: strategy for name, strategy in strategies.items() if not strategy.is_baseline}
    rows: list[_Row] = []
    if (matched := result.matched) is not None:
        pairs = [_Pair(result, name, matched, name) for name in own if name in matched.returns]
        rows += _corrected(t for pair in pairs for t in _tests(pair, own[pair.name], MATCHED))
    pairs = [_Pair(result, name, result, other) for name in own for other in baselines]
    pairs = [pair for pair in pairs if pair.name != pair.other]
    rows += _corrected(t for pair in pairs for t in _tests(pair, own[pair.name], pair.other))
    types = {column.name: column.type for column in fields(_Row)}
    return pd.DataFrame(map(asdict, rows), columns=list(types)).astype(types)


def _corrected(family: Iterable[_Tested]) -> list[_Row]:
    """The rows with their tests filled in, and corrected for the size of the family."""
    rows = list(family)
    adjusted = iter(stats.romano_wolf([test for _, test in rows if test]))
    for row, test in rows:
        row.difference = row.value - row.baseline_value
        if test:
            row.low, row.high, row.p_value = test.low, test.high, test.p_value
            row.block, row.resamples, row.p_adjusted = test.block, test.resamples, next(adjusted)
    return [row for row, _ in rows]


def _tests(pair: _Pair, strategy: Strategy, baseline: str) -> Iterator[_Tested]:
    name, result, horizon = pair.name, pair.result, strategy.horizon
    yield _sharpe(_Row(name, baseline, "sharpe"), pair)
    yield _sortino(_Row(name, baseline, "sortino"), pair)
    ours, theirs = (compounded(each, horizon) for each in pair.returns)
    yield _cvar(_Row(name, baseline, "cvar", horizon), ours, theirs, result.level)
    row, test = _Row(name, baseline, "certainty_equivalent", horizon), None
    with _noting(row):
        # A relative objective is no utility of the portfolio's own return.
        measure = None if strategy.relative else strategy.model.certainty_equivalent()
        if measure in (None, MeanLessTail(result.level)):  # the latter would repeat the CVaR row
            return
        if measure and len(ours):
            row.value, row.baseline_value = measure.of(ours), measure.of(theirs)
        test = stats.paired_bootstrap(_some(ours), theirs, strategy.model)
    yield row, test


def _sharpe(row: _Row, pair: _Pair) -> _Tested:
    result = pair.result
    row.value, row.baseline_value = pair.metric("sharpe")
    row.break_even_bps = break_even_bps(result, pair.name, pair.other, pair.rival)
    test = partial(
        stats.sharpe_test,
        *pair.returns,
        periods_per_year=result.periods_per_year,
        risk_free=result.risk_free,
    )
    with _noting(row):
        found, row.p_hac = test(), test(method="hac").p_value
        return row, found
    return row, None


def _sortino(row: _Row, pair: _Pair) -> _Tested:
    result = pair.result
    row.value, row.baseline_value = pair.metric("sortino")
    with _noting(row):
        return row, stats.paired_bootstrap(
            *pair.returns,
            "sortino",
            periods_per_year=result.periods_per_year,
            risk_free=result.risk_free,
        )
    return row, None


def _cvar(row: _Row, ours: Floats, theirs: Floats, level: float) -> _Tested:
    with _noting(row):
        row.value, row.baseline_value = stats.cvar(_some(ours), level), stats.cvar(theirs, level)
        return row, stats.paired_bootstrap(ours, theirs, "cvar", level=level)
    return row, None


def _some(returns: Floats) -> Floats:
    if not len(returns):
        raise InputError("returns: too few periods: the backtest is shorter than the horizon.")
    return returns


@contextmanager
def _noting(row: _Row) -> Iterator[None]:
    """A refusal becomes the row's note, without the name of the argument."""
    try:
        yield
    except InputError as error:
        reason = str(error).removeprefix("returns: ")
        row.note = reason[0].upper() + reason[1:] if reason != str(error) else reason
