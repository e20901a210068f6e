"""Daily prices from Yahoo Finance, through a cache, in one currency."""

from flows.data.yahoo.assemble import download
from flows.data.yahoo.cache import time_zone

__all__ = ["download", "time_zone"]
