"""What every table of a study shares.

A field's description completes the sentence "expected ...", and is what a wrong value is told.
"""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    StringConstraints,
    ValidationError,
)

from drcore import InputError
from drcore.checks import suggest

Kind = Literal["prices", "returns", "percent"]
Ticker = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _parse_date(value: object) -> object:
    return dt.date.fromisoformat(value) if isinstance(value, str) else value


Date = Annotated[dt.date, BeforeValidator(_parse_date)]

TICKERS = 'a list of tickers in quotes, such as ["SPY", "TLT"]'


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
            nested = str(cause).startswith(f"{key}.")
            raise InputError(f"{where}.{cause}" if nested else f"{where}.{key}: {cause}")
        found = f"got {table[key]!r}" if key in table else "but it is missing"
        raise InputError(f"{where}.{key}: expected {cls.model_fields[key].description}, {found}.")

    def located(self, folder: Path) -> Self:
        """With every relative path, in nested tables too, starting at `folder`."""
        changes: dict[str, object] = {}
        for key, value in self:
            if isinstance(value, Path):
                changes[key] = folder / value.expanduser()
            elif isinstance(value, Table):
                changes[key] = value.located(folder)
        return self.model_copy(update=changes)


def refuse_unknown_keys(table: Mapping[str, Any], known: list[str], where: str = "") -> None:
    for key in table:
        if key not in known:
            advice = suggest(key, known) or f" The keys here are {', '.join(known)}."
            raise InputError(f"{where}{'.' if where else ''}{key}: unknown key.{advice}")
