"""What the tests of the Yahoo source share."""

from pathlib import Path

import pandas as pd

from flows.data.yahoo import download
from flows.study import YahooData

CACHE = Path("cache")  # in the test's scratch folder


def series(*values):
    return pd.Series(values, pd.bdate_range("2023-08-08", periods=len(values)), dtype=float)


CLOSES = series(100, 102, 101, 104)


def get(*tickers, extra=(), rates=(), **keys):
    return download(YahooData(source="yahoo", tickers=list(tickers), **keys), CACHE, extra, rates)


def days(values):
    return {f"{date:%m-%d}": value for date, value in values.dropna().items()}
