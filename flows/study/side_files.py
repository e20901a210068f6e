"""Files beside the prices: a risk-free rate, a membership list, holdings."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from drcore import InputError
from flows.study.files import FileOptions, Layout
from flows.study.table import FilePath, Ticker


class TableFile(FileOptions):
    """A study gives one as a path or, to settle how it is read, as a table with `path`."""

    path: FilePath = Field(description="the path of a file, in quotes")

    @classmethod
    def given(cls, value: object, key: str) -> object:
        """Either form as settings. Anything else is left for its field to refuse."""
        table = {"path": value} if isinstance(value, str) else value
        return cls.parse(table, key) if isinstance(table, Mapping) else value


class Rate(Layout):
    """A risk-free rate that varies: a file's column, or a ticker of the study's source."""

    path: FilePath | None = Field(default=None, description="a path, in quotes")
    ticker: Ticker | None = Field(default=None, description='a ticker in quotes, such as "^IRX"')
    kind: Literal["annual-percent", "annual", "percent", "returns", "log-returns", "prices"] = (
        Field(
            description='"annual-percent" or "annual" for yields, "percent", "returns" or '
            '"log-returns" for the return of each period, or "prices"'
        )
    )

    @model_validator(mode="after")
    def _require_a_source(self) -> Self:
        if self.path is None and self.ticker is None:
            raise InputError("path: give a path, a ticker, or both.")
        return self
