"""The `[data]` and `[backtest]` tables of a study.

A field's description completes the sentence "expected ...", and is what a wrong value is told.
"""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveInt,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)

from drcore import InputError
from drcore.checks import suggest

Kind = Literal["prices", "returns", "percent"]
Calendar = Literal["daily", "weekly", "monthly", "quarterly", "yearly"]
Ticker = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _parse_date(value: object) -> object:
    return dt.date.fromisoformat(value) if isinstance(value, str) else value


Date = Annotated[dt.date, BeforeValidator(_parse_date)]

_TICKERS = 'a list of tickers in quotes, such as ["SPY", "TLT"]'


class Table(BaseModel):
    """A table of the study: immutable, with no unknown key and no silent conversion."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, table: Mapping[str, Any], where: str) -> Self:
        """Validate `table`, naming its first fault by its path in the study."""
        refuse_unknown_keys(table, list(cls.model_fields), where)
        try:
            return cls.model_validate(dict(table))
        except ValidationError as error:
            fault = error.errors()[0]
        if not fault["loc"]:
            raise InputError(f"{where}.{fault['ctx']['error']}")
        key = str(fault["loc"][0])
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise InputError(f"{where}.{key}: {cause}")
        found = f"got {table[key]!r}" if key in table else "but it is missing"
        raise InputError(f"{where}.{key}: expected {cls.model_fields[key].description}, {found}.")


def refuse_unknown_keys(table: Mapping[str, Any], known: list[str], where: str = "") -> None:
    for key in table:
        if key not in known:
            advice = suggest(key, known) or f" The keys here are {', '.join(known)}."
            raise InputError(f"{where}{'.' if where else ''}{key}: unknown key.{advice}")


class Data(Table):
    """What every source of data takes."""

    source: str
    kind: Kind = Field(default="prices", description='"prices", "returns" or "percent"')
    tickers: list[Ticker] | None = Field(default=None, min_length=1, description=_TICKERS)
    start: Date | None = Field(default=None, description="a date such as 2000-01-31")
    end: Date | None = Field(default=None, description="a date such as 2020-12-31")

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


class FileData(Data):
    path: Path = Field(strict=False, description="the path of a CSV file, in quotes")


class SampleData(Data):
    kind: Literal["prices"] = Field(default="prices", description='"prices" for the sample')


class YahooData(Data):
    kind: Literal["prices"] = Field(default="prices", description='"prices" for Yahoo')
    tickers: list[Ticker] = Field(min_length=1, description=_TICKERS)


SOURCES: dict[str, type[Data]] = {"file": FileData, "yahoo": YahooData, "sample": SampleData}


class Backtest(Table):
    """The keywords of `drcore.walk_forward`, and the baselines that join every study."""

    window: PositiveInt | Literal["expanding"] = Field(
        default=756, description='a positive number of rows or "expanding"'
    )
    min_window: PositiveInt | None = Field(default=None, description="a positive number of rows")
    rebalance: Calendar | PositiveInt = Field(
        default="monthly",
        description='"daily", "weekly", "monthly", "quarterly", "yearly" or a number of rows',
    )
    lag: int | None = Field(default=None, ge=0, description="a number of rows, 0 or more")
    cost_bps: float = Field(default=0.0, ge=0, description="a number of basis points, 0 or more")
    cost_aware: bool = Field(default=False, description="true or false")
    risk_free: float = Field(
        default=0.0, gt=-1, lt=1, description="an annual rate as a decimal, such as 0.02 for 2%"
    )
    periods_per_year: PositiveInt | None = Field(default=None, description="a count such as 252")
    level: float = Field(default=0.95, gt=0, lt=1, description="a level between 0 and 1")
    on_infeasible: Literal["raise", "hold"] = Field(
        default="raise", description='"raise" or "hold"'
    )
    baselines: list[str] = Field(
        default=["mean-variance", "min-variance", "equal-weight"],
        description='a list of models, such as ["equal-weight"], or []',
    )
