"""Count the notices of spikes, splits and adjustments that real histories get.

    python benchmarks/false_alarms.py [FILE[:KIND] ...]

A file is a CSV with dates or row labels in its first column and an asset in each other one. Its
kind is "prices" unless given. The 20-stock sample always comes first. Every notice counts as a
false alarm, though some point at true faults, so the rate is an upper bound.
"""

import sys

import pandas as pd
from skfolio.datasets import load_sp500_dataset

from flows.data.cleaning import clean
from flows.data.panel import Panel
from flows.study import Cleaning, Kind

ALARMS = ("spike", "likely-split", "bad-adjustment")
KINDS: dict[str, Kind] = {"": "prices", "returns": "returns", "percent": "percent"}


def count(name: str, table: pd.DataFrame, kind: Kind) -> None:
    # These checks count rows and not days, so undated tables can take any dates.
    dated = table.set_axis(pd.bdate_range("1900-01-01", periods=len(table)))
    notices = clean(Panel(dated), kind, Cleaning()).notices
    alarms = [notice for notice in notices if notice.kind in ALARMS]
    print(f"{name}: {table.shape[1]} assets, {table.count().sum():,} values, {len(alarms)} notices")
    for notice in alarms:
        row = table.index[dated.index.get_loc(pd.Timestamp(str(notice.date)))]
        print(f"  {notice.kind} in {notice.asset} at {row}")


if __name__ == "__main__":
    count("sample", load_sp500_dataset(), "prices")
    for argument in sys.argv[1:]:
        path, _, kind = argument.partition(":")
        count(path, pd.read_csv(path, index_col=0), KINDS[kind])
