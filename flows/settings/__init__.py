"""The tables of a study, as validated and immutable settings."""

from flows.settings.backtest import Backtest
from flows.settings.cleaning import Cleaning
from flows.settings.data import Data, SampleData
from flows.settings.files import FileData, FileOptions
from flows.settings.live import Live
from flows.settings.side_files import Rate, TableFile
from flows.settings.sweep import Sweep
from flows.settings.table import Kind, refuse_unknown_keys
from flows.settings.yahoo import YahooData

SOURCES: dict[str, type[Data]] = {"file": FileData, "yahoo": YahooData, "sample": SampleData}

__all__ = [
    "SOURCES",
    "Backtest",
    "Cleaning",
    "Data",
    "FileData",
    "FileOptions",
    "Kind",
    "Live",
    "Rate",
    "SampleData",
    "Sweep",
    "TableFile",
    "YahooData",
    "refuse_unknown_keys",
]
