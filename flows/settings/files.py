"""The keys that say where a file is, and settle what it leaves ambiguous."""

from typing import Literal

from pydantic import Field, PositiveInt, field_validator

from drcore import InputError
from flows.settings.data import Data
from flows.settings.table import FilePath, Table


class FileOptions(Table):
    """How to read a table file: prices, rates, membership or holdings."""

    encoding: str | None = Field(default=None, description='an encoding such as "cp1252"')
    decimal: Literal[".", ","] | None = Field(default=None, description='"." or ","')
    day_first: bool | None = Field(default=None, description="true or false")
    table: PositiveInt | str | None = Field(
        default=None, description="a table's number, from 1, or its title or sheet in quotes"
    )
    column: str | None = Field(default=None, description="a column's heading, in quotes")

    @field_validator("encoding")
    @classmethod
    def _refuse_unknown_encodings(cls, encoding: str | None) -> str | None:
        try:
            "text".encode("utf-8" if encoding is None else encoding)
        except (LookupError, ValueError):
            raise InputError(f'{encoding!r} is no text encoding. Try "cp1252".') from None
        return encoding


class FileData(Data, FileOptions):
    path: FilePath = Field(description="a file, folder or glob, in quotes")
