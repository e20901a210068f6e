"""Reading a study's source, cut to its tickers and dates."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from drcore import InputError, Notice
from drcore.checks import suggest
from flows.data.layouts import read_panel
from flows.data.panel import Panel
from flows.study import Data, FileData, FileOptions, YahooData

_SURVIVORS = Notice(
    kind="survivorship",
    message="The sample's 20 stocks are survivors, chosen with hindsight, "
    "so its returns flatter every strategy.",
)


def read_source(settings: Data, store: Path, extra: Sequence[str], rates: Sequence[str]) -> Panel:
    """The study's tickers, with those that are needed beside them as prices or as rates."""
    if isinstance(settings, YahooData):
        from flows.data import yahoo  # yfinance takes over a second to import

        return yahoo.download(settings, store / "cache" / "yahoo", extra, rates)
    tickers = settings.tickers and list(dict.fromkeys([*settings.tickers, *extra, *rates]))
    if isinstance(settings, FileData):
        return read_panel(settings.path, settings, kind=settings.kind, tickers=tickers)
    sample = read_panel(_sample_path(), FileOptions(), kind="prices", tickers=tickers)
    return replace(sample, notices=(_SURVIVORS, *sample.notices), currency="USD")


def require(panel: Panel, ticker: str, setting: str) -> None:
    if ticker not in panel.table.columns:
        hint = suggest(ticker, list(panel.table.columns))
        raise InputError(f"{setting}: the data has no ticker {ticker!r}.{hint}")


def select(panel: Panel, tickers: Sequence[str], settings: Data) -> Panel:
    """Some columns, between the study's dates."""
    start, end = (pd.Timestamp(day) if day else None for day in (settings.start, settings.end))

    def cut(table: pd.DataFrame) -> pd.DataFrame:
        known = set(table.columns.tolist())
        return table[[ticker for ticker in tickers if ticker in known]].loc[start:end]

    table, dates = cut(panel.table), panel.table.index
    if table.empty:
        raise InputError(
            "data: no rows lie between start and end. "
            f"The data runs from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}."
        )
    parts = {name: cut(part) for name, part in panel.parts.items()}
    return replace(panel, table=table).with_parts(parts)


def _sample_path() -> Path:
    """Find the prices that skfolio's wheel carries, without the seconds that importing it takes."""
    package = find_spec("skfolio")
    if package is None or package.origin is None:
        raise InputError(
            'data.source: the sample prices come with the "demo" extra. '
            'Install it with `pip install "drcore[demo]"`, or choose "yahoo" or "file".'
        )
    return Path(package.origin).parent / "datasets" / "data" / "sp500_dataset.csv.gz"
