"""What every table of a study shares.

A field's description completes the sentence "expected ...", and is what a wrong value is told.
"""

import dataclasses
import datetime as dt
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Strict,
    StringConstraints,
    ValidationError,
)

from drcore import InputError
from drcore.checks import suggest

Kind = Literal["prices", "returns", "percent"]
# Log returns become simple ones as a study is loaded, so that later steps meet only a `Kind`.
FileKind = Literal[Kind, "log-returns"]
Ticker = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


def _parse_date(value: object) -> object:
    return dt.date.fromisoformat(value) if isinstance(value, str) else value


def _parse_path(value: object) -> object:
    if not isinstance(value, str):
        return value
    if not value.strip():
        raise InputError("it is empty. Name a file.")
    if re.search(r"[\x00-\x1f]", value):
        raise InputError(f"{value!r} has a control character. Write / for each backslash.")
    if re.match(r"\w\w+://", value):
        raise InputError(f"{value} is an address. Download the file, and give its path.")
    if re.match(r"[A-Za-z]:[\\/]", value) and os.name != "nt":
        raise InputError(f"{value} is a Windows path. Give the file's path on this computer.")
    # A relative path means the same on every system.
    return value if Path(value).is_absolute() else value.replace("\\", "/")


Date = Annotated[dt.date, BeforeValidator(_parse_date)]
FilePath = Annotated[Path, Strict(False), BeforeValidator(_parse_path)]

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
        found = f"got {_as_typed(table[key])}" if key in table else "but it is missing"
        raise InputError(f"{where}.{key}: expected {cls.model_fields[key].description}, {found}.")

    def located(self, folder: Path) -> Self:
        """With every relative path, in nested tables too, starting at `folder`."""
        changes: dict[str, object] = {}
        for key, value in self:
            if isinstance(value, Path):
                # Path.expanduser would raise on a name such as ~prices.csv.
                changes[key] = folder / os.path.expanduser(value)  # noqa: PTH111
            elif isinstance(value, Table):
                changes[key] = value.located(folder)
        return self.model_copy(update=changes)


def refuse_unknown_keys(table: Mapping[str, Any], known: list[str], where: str = "") -> None:
    for key in table:
        if key not in known:
            advice = suggest(key, known) or f" The keys here are {', '.join(known)}."
            raise InputError(f"{where}{'.' if where else ''}{key}: unknown key.{advice}")


def subtable(parent: Mapping[str, Any], key: str, prefix: str = "") -> Mapping[str, Any]:
    table = parent.get(key, {})
    if not isinstance(table, Mapping):
        header = "strategies.NAME" if "strategies" in (key, prefix[:-1]) else prefix + key
        is_listed = isinstance(table, list) and any(isinstance(item, Mapping) for item in table)
        found = "with single brackets" if is_listed else f"got {_as_typed(table)}"
        raise InputError(f"{prefix}{key}: expected a table headed [{header}], {found}.")
    return table


def one_of(value: object, options: list[str], where: str) -> str:
    if isinstance(value, str) and value in options:
        return value
    listed = ", ".join(f'"{option}"' for option in options)
    found = "but it is missing." if value is None else f"got {_as_typed(value)}."
    hint = suggest(value, options) if isinstance(value, str) else ""
    raise InputError(f"{where}: expected one of {listed}, {found}{hint}")


def field_names(cls: type[Any]) -> list[str]:
    return [field.name for field in dataclasses.fields(cls) if field.init]


def _as_typed(value: object) -> str:
    if isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d+)?|true|false", value):
        return f"{value!r} in quotes"
    return str(value) if isinstance(value, dt.date | dt.time) else repr(value)
