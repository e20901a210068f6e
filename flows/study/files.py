"""The keys that say where a file is, and settle what it leaves ambiguous."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, PositiveInt, field_validator, model_validator

from drcore import InputError
from flows.study.data import Data
from flows.study.table import Date, FilePath, Table

Column = PositiveInt | str
_COLUMN = "a column's heading in quotes, or its number, from 1"


class FileOptions(Table):
    """How to read a table file: prices, rates, membership or holdings."""

    encoding: str | None = Field(default=None, description='an encoding such as "cp1252"')
    decimal: Literal[".", ","] | None = Field(default=None, description='"." or ","')
    day_first: bool | None = Field(default=None, description="true or false")
    table: PositiveInt | str | None = Field(
        default=None, description="a table's number, from 1, or its title or sheet in quotes"
    )
    column: str | None = Field(default=None, description="a column's heading, in quotes")
    header_rows: (
        PositiveInt | Annotated[list[PositiveInt], Field(min_length=1, max_length=2)] | None
    ) = Field(default=None, description="the header's line, from 1, or its two lines, as [1, 2]")

    @field_validator("encoding")
    @classmethod
    def _refuse_unknown_encodings(cls, encoding: str | None) -> str | None:
        try:
            "text".encode("utf-8" if encoding is None else encoding)
        except (LookupError, ValueError):
            raise InputError(f'{encoding!r} is no text encoding. Try "cp1252".') from None
        return encoding


class Layout(FileOptions):
    """The shape of a table of prices, returns or rates, where its file does not show it."""

    layout: Literal["wide", "long", "transposed"] | None = Field(
        default=None, description='"wide", "long" or "transposed"'
    )
    date_column: Column | None = Field(default=None, description=_COLUMN)
    ticker_column: Column | None = Field(default=None, description=_COLUMN)
    delisting_column: Column | None = Field(default=None, description=_COLUMN)
    skip_columns: list[Column] | None = Field(
        default=None, description="a list of headings in quotes, or of columns' numbers"
    )
    date_format: str | None = Field(default=None, description='a format such as "%d%b%Y"')
    timezone: str | None = Field(default=None, description='a zone such as "Asia/Tokyo"')
    on_swapped_dates: Literal["raise", "repair", "accept"] | None = Field(
        default=None, description='"raise", "repair" or "accept"'
    )
    frequency: Literal["daily", "weekly", "monthly", "quarterly", "yearly"] | None = Field(
        default=None, description='"daily", "weekly", "monthly", "quarterly" or "yearly"'
    )
    first_date: Date | None = Field(default=None, description="a date such as 2000-01-07")

    @classmethod
    def of(cls, options: FileOptions) -> "Layout":
        """The options themselves, or the same with nothing stated about the layout."""
        if isinstance(options, Layout):
            return options
        return Layout(**options.model_dump(include=set(FileOptions.model_fields)))

    @field_validator("timezone")
    @classmethod
    def _refuse_unknown_zones(cls, zone: str | None) -> str | None:
        try:
            ZoneInfo("UTC" if zone is None else zone)
        except (LookupError, ValueError, OSError):
            raise InputError(f'{zone!r} is no time zone. Try "America/New_York".') from None
        return zone

    @field_validator("date_format")
    @classmethod
    def _require_a_year(cls, form: str | None) -> str | None:
        if form is not None and "%y" not in form.lower():
            raise InputError(f'{form!r} has no year. Write it as for strptime, such as "%d%b%Y".')
        return form

    @model_validator(mode="after")
    def _refuse_contradictions(self) -> Self:
        if (self.frequency is None) != (self.first_date is None):
            missing = "first_date" if self.frequency else "frequency"
            raise InputError(f"{missing}: a table without dates needs frequency and first_date.")
        if self.frequency and (self.date_column or self.ticker_column or self.layout == "long"):
            raise InputError("frequency: it dates a wide table that has no column of dates.")
        if self.layout in ("wide", "transposed") and (self.ticker_column or self.column):
            key = "column" if self.column else "ticker_column"
            raise InputError(f'{key}: a "{self.layout}" table has none. Name assets in `tickers`.')
        return self


class FileData(Data, Layout):
    path: FilePath = Field(description="a file, folder or glob, in quotes")
