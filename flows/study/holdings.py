"""The keys of `live.holdings`."""

from typing import Annotated, Self

from pydantic import Field, PositiveFloat, PositiveInt, StringConstraints, field_validator

from flows.study.side_files import TableFile
from flows.study.table import Ticker, refuse_unknown_keys

ROLES = [
    *("ticker", "quantity", "name", "price", "value", "currency", "side"),
    *("type", "date", "account", "strike", "expiry", "multiplier", "cash"),
]

_Code = Annotated[str, StringConstraints(pattern="^[A-Z]{3}$")]


class HoldingsFile(TableFile):
    """Every key is None until it is set, so that it stays out of a stored run's settings."""

    tables: list[PositiveInt] | None = Field(
        default=None, min_length=1, description="a list of tables' numbers, such as [1, 2]"
    )
    columns: dict[str, PositiveInt | str] | None = Field(
        default=None, description='headings or numbers, such as {ticker = "Titel", quantity = 3}'
    )
    ignore_columns: list[PositiveInt | str] | None = Field(
        default=None, description='a list of headings or numbers, such as ["Note", 7]'
    )
    account: str | None = Field(default=None, description="an account, in quotes")
    tickers: dict[str, Ticker] | None = Field(
        default=None, description='the study\'s ticker for each name, such as {VOD = "VOD.L"}'
    )
    cash_rows: list[PositiveInt | str] | None = Field(
        default=None, description='a list of names or line numbers, such as ["VMFXX"]'
    )
    leave_alone: list[PositiveInt | str] | None = Field(
        default=None, description='a list of names or line numbers, such as ["T 4.5 2030", 7]'
    )
    currency: _Code | None = Field(default=None, description='a currency such as "USD"')
    rates: dict[_Code, PositiveFloat] | None = Field(
        default=None, description="the price of each other currency, such as {JPY = 0.0067}"
    )
    scale: PositiveFloat | None = Field(default=None, description="a positive number, such as 100")
    tolerance: PositiveFloat | None = Field(default=None, description="a fraction, such as 0.05")
    total_tolerance: PositiveFloat | None = Field(
        default=None, description="a fraction, such as 0.005"
    )

    @field_validator("columns")
    @classmethod
    def _refuse_unknown_roles(
        cls, columns: dict[str, int | str] | None
    ) -> dict[str, int | str] | None:
        refuse_unknown_keys(columns or {}, ROLES, "columns")
        return columns

    @classmethod
    def of(cls, file: TableFile) -> Self:
        return file if isinstance(file, cls) else cls(**dict(file))
