"""Putting the trials' outcomes side by side, on the dates that they share."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce

import pandas as pd

from drcore import DrcoreError, InputError, Notice
from drcore.calendar import measured_per_year
from drcore.stats import performance
from flows.pipelines.sweep.job import Outcome, TrialResult
from flows.pipelines.sweep.plan import SweepPlan, all_failed
from flows.pipelines.sweep.selection_bias import weigh_luck
from flows.store.sweep import SweepResult


def compare(plan: SweepPlan, outcomes: Mapping[str, Outcome]) -> SweepResult:
    """`outcomes` has every trial by name, in the grid's order."""
    records = {name: each for name, each in outcomes.items() if isinstance(each, TrialResult)}
    failures = {name: each for name, each in outcomes.items() if isinstance(each, DrcoreError)}
    if not records:
        raise all_failed(failures)
    dates = reduce(pd.Index.intersection, (record.earned.index for record in records.values()))
    if dates.empty:
        raise InputError("sweep.grid: the trials have no date in common. Let their data overlap.")
    earned = {name: _on_dates(record.earned, dates) for name, record in records.items()}
    risk_free = next(iter(earned.values()))["risk_free"]
    level = plan.grid.study.backtest.level
    per_year = plan.periods_per_year
    if plan.grid.study.backtest.periods_per_year is None:
        per_year = measured_per_year(pd.DatetimeIndex(dates), per_year)
    metrics = {
        name: performance(earned[name]["return"], per_year, risk_free, level) | dict(record.trading)
        for name, record in records.items()
    }
    notices = (
        *(
            Notice("failed-trial", f"The trial {name} failed: {error}", strategy=name)
            for name, error in failures.items()
        ),
        *_differences(records, earned, risk_free),
        *_merged({name: (*plan.notices[name], *each.notices) for name, each in records.items()}),
    )
    returns = pd.DataFrame({name: table["return"] for name, table in earned.items()})
    return SweepResult(
        strategy=plan.grid.strategy,
        axes=plan.grid.settings.grid,
        points={trial.name: trial.point for trial in plan.grid.trials},
        errors={name: str(error) for name, error in failures.items()},
        returns=returns,
        risk_free=risk_free,
        metrics=metrics,
        luck=weigh_luck(returns, risk_free, per_year, level),
        first_decision=plan.start,
        periods_per_year=per_year,
        data_hashes=plan.data_hashes,
        notices=notices,
    )


def _on_dates(earned: pd.DataFrame, dates: pd.Index) -> pd.DataFrame:
    """A return on a date that another trial lacks is compounded into the next shared date."""
    span = earned.loc[dates[0] : dates[-1]]
    if len(span) > len(dates):
        span = (1 + span).groupby(dates.searchsorted(span.index)).prod() - 1
    return span.set_axis(pd.DatetimeIndex(dates.to_numpy(), name="date"))


def _differences(
    records: Mapping[str, TrialResult],
    earned: Mapping[str, pd.DataFrame],
    risk_free: "pd.Series[float]",
) -> Iterator[Notice]:
    dates = risk_free.index
    if longer := [name for name, record in records.items() if len(record.earned) > len(dates)]:
        yield Notice(
            "common-dates",
            f"Trials are compared on the {len(dates)} dates that all have. Some have more, such "
            f"as {longer[0]} with {len(records[longer[0]].earned)}: returns before or after the "
            "shared dates are left out, with any cost of the first purchase, and returns between "
            "them are compounded into the next.",
        )
    if not all(table["risk_free"].equals(risk_free) for table in earned.values()):
        yield Notice(
            "common-risk-free",
            "The trials' risk-free returns differ. "
            f"All are measured against those of {next(iter(earned))}.",
        )


def _merged(notices: Mapping[str, tuple[Notice, ...]]) -> Iterator[Notice]:
    """Each message once, saying which trials it concerns unless it concerns all."""
    first: dict[str, Notice] = {}
    trials: dict[str, dict[str, None]] = {}
    for name, own in notices.items():
        for notice in own:
            first.setdefault(notice.message, notice)
            trials.setdefault(notice.message, {})[name] = None
    for message, (name, *others) in trials.items():
        if len(others) + 1 == len(notices):
            yield first[message]
        else:
            more = f" and {len(others)} more" if others else ""
            yield replace(first[message], message=f"{message} (In the trial {name}{more}.)")
