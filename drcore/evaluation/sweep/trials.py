"""Putting trials side by side, on the dates that they share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

import pandas as pd

from drcore.calendar import measured_per_year
from drcore.errors import InputError
from drcore.evaluation.sweep.selection_bias import SelectionBias, selection_bias
from drcore.notice import Notice
from drcore.stats import performance


@dataclass(frozen=True, eq=False)
class ComparedTrials:
    """`returns` has a column for each completed trial, and `metrics` a row."""

    returns: pd.DataFrame
    risk_free: "pd.Series[float]"
    metrics: pd.DataFrame
    selection_bias: SelectionBias
    periods_per_year: float
    level: float
    notices: tuple[Notice, ...]


def compare_trials(
    records: Mapping[str, pd.DataFrame],
    trading: Mapping[str, Mapping[str, float]],
    level: float,
    periods_per_year: float,
    *,
    remeasure: bool,
) -> ComparedTrials:
    """Each trial has a record, with `return` and `risk_free` by date, and its trading metrics.

    With `remeasure`, `periods_per_year` is corrected to agree with the shared dates.
    """
    dates = reduce(pd.Index.intersection, (record.index for record in records.values()))
    if dates.empty:
        raise InputError("sweep.grid: the trials have no date in common. Let their data overlap.")
    earned = {name: _on_dates(record, dates) for name, record in records.items()}
    returns = pd.DataFrame({name: table["return"] for name, table in earned.items()})
    risk_free = next(iter(earned.values()))["risk_free"]
    if remeasure:
        periods_per_year = measured_per_year(pd.DatetimeIndex(dates), periods_per_year)
    metrics = [
        performance(returns[name], periods_per_year, risk_free, level) | dict(trading[name])
        for name in records
    ]
    return ComparedTrials(
        returns,
        risk_free,
        pd.DataFrame(metrics, pd.Index(records, name="trial")),
        selection_bias(returns, risk_free, periods_per_year, level),
        periods_per_year,
        level,
        tuple(_differences(records, earned, risk_free)),
    )


def _on_dates(earned: pd.DataFrame, dates: pd.Index) -> pd.DataFrame:
    """A return on a date that another trial lacks is compounded into the next shared date."""
    span = earned.loc[dates[0] : dates[-1]]
    if len(span) > len(dates):
        span = (1 + span).groupby(dates.searchsorted(span.index)).prod() - 1
    return span.set_axis(pd.DatetimeIndex(dates.to_numpy(), name="date"))


def _differences(
    records: Mapping[str, pd.DataFrame],
    earned: Mapping[str, pd.DataFrame],
    risk_free: "pd.Series[float]",
) -> Iterator[Notice]:
    dates = risk_free.index
    if longer := [name for name, record in records.items() if len(record) > len(dates)]:
        yield Notice(
            "common-dates",
            f"Trials are compared on the {len(dates)} dates that all have. Some have more, such "
            f"as {longer[0]} with {len(records[longer[0]])}: returns before or after the "
            "shared dates are left out, with any cost of the first purchase, and returns between "
            "them are compounded into the next.",
        )
    if not all(table["risk_free"].equals(risk_free) for table in earned.values()):
        yield Notice(
            "common-risk-free",
            "The trials' risk-free returns differ. "
            f"All are measured against those of {next(iter(earned))}.",
        )
