"""The study file and its tables, as validated and immutable settings."""

from flows.study.backtest import Backtest
from flows.study.cleaning import Cleaning
from flows.study.data import CASH, Data, SampleData
from flows.study.files import FileData, FileOptions, Layout
from flows.study.groups import FileGroup
from flows.study.holdings import HoldingsFile
from flows.study.live import Live
from flows.study.own import FileModel, WeightsFile, WeightsModel
from flows.study.side_files import Rate, TableFile
from flows.study.study import BENCHMARK, SOURCES, Study, load_study, parse_study
from flows.study.sweep import Sweep
from flows.study.table import FileKind, Kind
from flows.study.yahoo import YahooData

__all__ = [
    "BENCHMARK",
    "CASH",
    "SOURCES",
    "Backtest",
    "Cleaning",
    "Data",
    "FileData",
    "FileGroup",
    "FileKind",
    "FileModel",
    "FileOptions",
    "HoldingsFile",
    "Kind",
    "Layout",
    "Live",
    "Rate",
    "SampleData",
    "Study",
    "Sweep",
    "TableFile",
    "WeightsFile",
    "WeightsModel",
    "YahooData",
    "load_study",
    "parse_study",
]
