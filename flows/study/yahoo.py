"""The keys of `[data]` for Yahoo."""

from typing import Literal

from pydantic import Field

from flows.study.data import Data
from flows.study.table import TICKERS, Ticker


class YahooData(Data):
    kind: Literal["prices"] = Field(default="prices", description='"prices" for Yahoo')
    tickers: list[Ticker] = Field(min_length=1, description=TICKERS)
    currency: str | None = Field(
        default=None, pattern="^[A-Z]{3}$", description='a currency in capitals, such as "USD"'
    )
    offline: bool = Field(default=False, description="true or false")
    allow_missing: bool = Field(default=False, description="true or false")
    delisted: list[Ticker] = Field(default_factory=list, description=TICKERS)
