"""From a study to its dataset: read, select, clean, then add the rate, cash and the universe."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from drcore.calendar import periods_per_year
from drcore.checks import listing
from drcore.stats import per_period
from flows.data.cleaning import clean
from flows.data.dataset import Dataset
from flows.data.groups import read_groups
from flows.data.layouts import read_panel
from flows.data.membership import read_membership
from flows.data.panel import Panel
from flows.data.rates import cash_returns
from flows.data.sources import read_source, require, select
from flows.data.weights import read_weights
from flows.study import CASH, FileKind, Kind, Rate, Study

# These notices come last, so that holidays do not bury a fault.
_ROUTINE = {"filled-price", "filled-return", "weekend", "empty-row"}
# A factor of 1.65 in every other period is beyond any market, even from year to year.
_LARGEST_USUAL_LOG_RETURN = 0.5


def load_data(study: Study, store: Path) -> Dataset:
    """Downloads are cached in `store`."""
    data, rules = study.data, study.backtest
    benchmark = [rules.benchmark] if rules.benchmark else []
    rate = rules.risk_free if isinstance(rules.risk_free, Rate) else None
    rates = [rate.ticker] if rate and rate.ticker and not rate.path else []
    source = read_source(data, store, benchmark, rates)
    for tickers, setting in ((benchmark, "backtest.benchmark"), (rates, "backtest.risk_free")):
        for ticker in tickers:
            require(source, ticker, setting)

    listed = data.tickers or [
        name for name in source.table.columns if name not in benchmark + rates
    ]
    loaded = set(source.table.columns.tolist())
    assets = [name for name in listed if name in loaded]  # the source has reported any others
    if not assets:
        raise InputError("data: no asset is left beside the benchmark and the risk-free rate.")
    panel = select(source, list(dict.fromkeys(assets + benchmark)), data)
    if rates and not (priced := panel.table.dropna(how="all")).empty:
        panel = replace(panel, table=priced)  # the rate's own calendar adds no rows
    kind: Kind = "returns" if data.kind == "log-returns" else data.kind
    if data.kind == "log-returns":
        panel = _from_logs(panel)
    panel = clean(panel, kind, data, None if rules.benchmark in assets else rules.benchmark)
    dates = pd.DatetimeIndex(panel.table.index, name="date")
    dataset = Dataset(replace(panel, table=panel.table.set_axis(dates)), kind, tuple(assets))

    notices = [*study.notices, *panel.notices]
    if isinstance(rules.risk_free, Rate):
        series, assumed = _rate_series(rules.risk_free, source)
        earned = cash_returns(series, rules.risk_free, dates, _rows_per_year(study, dates))
        dataset = replace(dataset, risk_free=earned)
        notices += assumed
    else:
        dataset = replace(dataset, risk_free=rules.risk_free)
    if rules.membership is not None:
        universe, flagged = read_membership(rules.membership, dates, assets)
        dataset = replace(dataset, universe=universe)
        notices += flagged
    if study.groups is not None:
        groups, flagged = read_groups(study.groups, assets)
        dataset = replace(dataset, groups=groups)
        notices += flagged
    for name, model in study.weight_tables.items():
        try:
            weights, flagged = read_weights(model, assets)
        except InputError as error:
            raise InputError(f"strategies.{name}: {error}") from None
        dataset = replace(dataset, weights={**dataset.weights, name: weights})
        notices += flagged
    notices.sort(key=lambda notice: notice.kind in _ROUTINE)
    dataset = replace(dataset, panel=replace(dataset.panel, notices=tuple(notices)))
    return _with_cash(dataset, _rows_per_year(study, dates)) if data.cash else dataset


def _from_logs(panel: Panel) -> Panel:
    """Simple returns. Any number is a possible log return, so the unit is checked here."""
    usual = panel.table.abs().where(panel.table != 0).median().median()
    if usual > _LARGEST_USUAL_LOG_RETURN:
        raise InputError(
            f'data.kind: read as "log-returns", the usual move is {usual:.3g}, as in a '
            'table of prices or of percentages. Set it to "prices", or divide the values by 100.'
        )
    return replace(panel, table=panel.table.transform(np.expm1))


def _rows_per_year(study: Study, dates: pd.DatetimeIndex) -> float:
    return study.backtest.periods_per_year or periods_per_year(dates)


def _rate_series(rate: Rate, source: Panel) -> tuple["pd.Series[float]", tuple[Notice, ...]]:
    """The rate's values, and the notices from reading a file of its own."""
    if rate.path is not None:
        kind: FileKind = "percent"
        if rate.kind == "prices" or rate.kind == "log-returns":
            kind = rate.kind
        source = read_panel(
            rate.path, rate, kind=kind, tickers=[rate.ticker] if rate.ticker else None
        )
    if rate.ticker is None and len(source.table.columns) > 1:
        raise InputError(
            f"backtest.risk_free.ticker: {rate.path} has the columns {listing(source.table)}. "
            "Say which one is the rate."
        )
    return source.table[rate.ticker or source.table.columns[0]], source.notices if rate.path else ()


def _with_cash(dataset: Dataset, rows_per_year: float) -> Dataset:
    """One more asset, which earns the risk-free rate."""
    table, rate = dataset.table, dataset.risk_free
    if CASH in table:
        raise InputError(f"data.cash: the data already has a column named {CASH!r}.")
    if not isinstance(rate, pd.Series):
        rate = pd.Series(per_period(rate, rows_per_year), table.index)
    if dataset.kind == "prices":
        rate = rate.iloc[1:]
    if len(missing := rate.index[rate.isna()]):
        raise InputError(
            f"data.cash: the risk-free rate has no value for {listing(missing)}. "
            "Narrow data.start and data.end to the dates that it covers."
        )
    if dataset.kind == "prices":
        cash = (1 + rate).cumprod().reindex(table.index, fill_value=1.0)
    else:
        cash = rate * (100 if dataset.kind == "percent" else 1)
    origins = {**dataset.panel.origins, CASH: "the risk-free rate"}
    return replace(
        dataset,
        panel=replace(
            dataset.panel, table=pd.concat([table, cash.rename(CASH)], axis=1), origins=origins
        ),
        assets=(*dataset.assets, CASH),
        universe=None if dataset.universe is None else dataset.universe.assign(**{CASH: True}),
    )
