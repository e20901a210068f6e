"""The keys that say where a file is, and settle what it leaves ambiguous."""

from pathlib import Path

from pydantic import Field

from flows.settings.data import Data
from flows.settings.table import Table


class FileOptions(Table):
    """How to read a table file: prices, rates, membership or holdings."""


class FileData(Data, FileOptions):
    path: Path = Field(strict=False, description="the path of a CSV file, in quotes")
