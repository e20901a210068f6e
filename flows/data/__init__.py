"""From a study's `[data]` table to a checked table of prices or returns."""

from flows.data.dataset import Dataset
from flows.data.export import export_csv, to_csv
from flows.data.load import load_data
from flows.study import CASH

__all__ = ["CASH", "Dataset", "export_csv", "load_data", "to_csv"]
