"""Public panels of returns, read from a folder of CSV files that the user has downloaded."""

import gzip
import itertools
from pathlib import Path

import pandas as pd

from benchmarks.data import sample_returns


def read_panels(folder: Path | None) -> dict[str, pd.DataFrame]:
    """The 20-stock sample, and each file of the folder by the first word of its name."""
    files = sorted(folder.glob("*.csv*")) if folder else []
    return {"sample": sample_returns()} | {f.name.split("_")[0]: read_returns(f) for f in files}


def read_returns(path: Path) -> pd.DataFrame:
    """Dated, decimal returns. The file's name says if it holds "prices" or "percent".

    Lines above the headings are skipped, and a panel without dates is taken as weekly.
    """
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as lines:
        titles = len(list(itertools.takewhile(lambda line: line.count(",") < 3, lines)))
    table = pd.read_csv(path, index_col=0, skiprows=titles).drop(columns="Index", errors="ignore")
    labels = table.index.astype(str)
    if labels[0][0].isdigit():
        table.index = pd.to_datetime(labels, format="ISO8601")
    else:
        table.index = pd.date_range("1970-01-02", periods=len(table), freq="W-FRI")
    if "prices" in path.name:
        return table.ffill(limit=5).pct_change().iloc[1:]
    return table / 100 if "percent" in path.name else table
