"""The keys of `[data]` for Yahoo."""

from typing import Literal

from pydantic import Field

from flows.settings.data import Data
from flows.settings.table import TICKERS, Ticker


class YahooData(Data):
    kind: Literal["prices"] = Field(default="prices", description='"prices" for Yahoo')
    tickers: list[Ticker] = Field(min_length=1, description=TICKERS)
