"""The tables of a study, as validated and immutable settings."""

from flows.settings.backtest import Backtest
from flows.settings.cleaning import Cleaning
from flows.settings.data import CASH, Data, SampleData
from flows.settings.files import FileData, FileOptions, Layout
from flows.settings.holdings import HoldingsFile
from flows.settings.live import Live
from flows.settings.side_files import Rate, TableFile
from flows.settings.sweep import Sweep
from flows.settings.table import FileKind, Kind
from flows.settings.yahoo import YahooData

SOURCES: dict[str, type[Data]] = {"file": FileData, "yahoo": YahooData, "sample": SampleData}

__all__ = [
    "CASH",
    "SOURCES",
    "Backtest",
    "Cleaning",
    "Data",
    "FileData",
    "FileKind",
    "FileOptions",
    "HoldingsFile",
    "Kind",
    "Layout",
    "Live",
    "Rate",
    "SampleData",
    "Sweep",
    "TableFile",
    "YahooData",
]
