"""A study with a [live] table in the test's scratch folder, and the ways to run it."""

import datetime as dt
from pathlib import Path

import pandas as pd

from flows.pipelines import rebalance as live
from flows.store import Run, Store
from flows.store.catalog import list_runs

STUDY, STORE = Path("study.toml"), Path("runs")
FILE = 'source = "file"\npath = "prices.csv"'
PAPER, REAL = "cash = 1000", 'holdings = "holdings.csv"'


def write_study(keys=PAPER, *, data=FILE, backtest="", model="equal-weight", name="desk", window=2):
    STUDY.write_text(
        f'name = "{name}"\n[data]\n{data}\n'
        f"[backtest]\nwindow = {window}\nbaselines = []\n{backtest}\n"
        f'[live]\nstrategy = "s"\n{keys}\n[strategies.s]\nmodel = "{model}"\n',
        encoding="utf-8",
    )


def amend(text):
    """Add lines to the study's last table, which is its strategy."""
    STUDY.write_text(f"{STUDY.read_text()}{text}\n")


def write_prices(start="2021-03-01", **columns):
    """By default from Monday 1 March 2021, so that a row's number is its day in the first week."""
    table = pd.DataFrame(columns, dtype=float)
    table.index = pd.bdate_range(start, periods=len(table), name="date")
    table.to_csv("prices.csv")


def write_holdings(**quantities):
    rows = "".join(f"{ticker},{count}\n" for ticker, count in quantities.items())
    Path("holdings.csv").write_text(f"ticker,quantity\n{rows}")


def by_hand(as_of=None):
    day = as_of and dt.date.fromisoformat(as_of)
    return live.run(live.prepare(STUDY, STORE), STORE, as_of=day)


def on_schedule(time, zone="America/New_York"):
    slot = pd.Timestamp(time, tz=zone).tz_convert("UTC").to_pydatetime()
    return live.run(live.prepare(STUDY, STORE), STORE, slot=slot)


def orders(outcome):
    table = pd.read_csv(outcome.run.orders, keep_default_na=False)
    return list(zip(table["side"], table["quantity"], table["ticker"], strict=True))


def facts(outcome):
    return outcome.run.manifest["rebalance"]


def warnings(outcome):
    return " ".join(warning["message"] for warning in outcome.run.manifest["warnings"])


def stored():
    runs, faults = list_runs(Store(STORE))
    assert not faults
    return [Run.open(STORE / run.id) for run in runs]
