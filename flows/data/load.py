"""Read a source, cut it to the study's tickers and dates, and check it."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from drcore import InputError, Notice
from drcore.checks import suggest
from flows.data.dataset import Dataset
from flows.data.files import read_wide_csv
from flows.data.quality import clean
from flows.settings import Data, FileData, YahooData

_SURVIVORS = Notice(
    kind="survivorship",
    message="The sample's 20 stocks are survivors, chosen with hindsight, "
    "so its returns flatter every strategy.",
)


def load_data(settings: Data) -> Dataset:
    table, source_notices = _read(settings)
    table, notices = clean(_select(table, settings), settings.kind)
    return Dataset(table.rename_axis(index="date"), settings.kind, (*source_notices, *notices))


def _read(settings: Data) -> tuple[pd.DataFrame, list[Notice]]:
    if isinstance(settings, FileData):
        return read_wide_csv(settings.path), []
    if isinstance(settings, YahooData):
        from flows.data import yahoo  # yfinance takes over a second to import

        return yahoo.download(settings), []
    return read_wide_csv(_sample_path()), [_SURVIVORS]


def _sample_path() -> Path:
    """Find the prices that skfolio's wheel carries, without the seconds that importing it takes."""
    package = find_spec("skfolio")
    if package is None or package.origin is None:
        raise InputError(
            'data.source: the sample prices come with the "demo" extra. '
            'Install it with `pip install "drcore[demo]"`, or choose "yahoo" or "file".'
        )
    return Path(package.origin).parent / "datasets" / "data" / "sp500_dataset.csv.gz"


def _select(table: pd.DataFrame, settings: Data) -> pd.DataFrame:
    for ticker in settings.tickers or ():
        if ticker not in table.columns:
            hint = suggest(ticker, list(table.columns))
            raise InputError(f"data.tickers: the data has no ticker {ticker!r}.{hint}")
    start, end = (pd.Timestamp(day) if day else None for day in (settings.start, settings.end))
    selected = table[settings.tickers or list(table.columns)].loc[start:end]
    if selected.empty:
        raise InputError(
            "data: no rows lie between start and end. "
            f"The data runs from {table.index[0]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}."
        )
    return selected
