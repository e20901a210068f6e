"""Daily prices from Yahoo Finance, through a cache, in one currency."""

from flows.data.yahoo.assemble import download

__all__ = ["download"]
