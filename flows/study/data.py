"""The keys of `[data]` that every source takes."""

from collections import Counter
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from drcore import InputError
from flows.study.cleaning import Cleaning
from flows.study.table import TICKERS, Date, FileKind, Ticker

CASH = "cash"  # the asset that `data.cash` adds


class Data(Cleaning):
    """What every source of data takes."""

    source: str
    kind: FileKind = Field(
        default="prices", description='"prices", "returns", "percent" or "log-returns"'
    )
    tickers: list[Ticker] | None = Field(default=None, min_length=1, description=TICKERS)
    start: Date | None = Field(default=None, description="a date such as 2000-01-31")
    end: Date | None = Field(default=None, description="a date such as 2020-12-31")
    cash: bool = Field(default=False, description="true or false")

    @field_validator("tickers")
    @classmethod
    def _refuse_repeats(cls, tickers: list[str] | None) -> list[str] | None:
        for ticker, count in Counter(tickers or ()).items():
            if count > 1:
                raise InputError(f"{ticker!r} is listed {count} times. Keep one.")
        return tickers

    @model_validator(mode="after")
    def _refuse_reversed_dates(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"start: {self.start} is after the end, {self.end}.")
        return self


class SampleData(Data):
    kind: Literal["prices"] = Field(default="prices", description='"prices" for the sample')
