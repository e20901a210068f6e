"""Bring many tickers' cache entries up to date, a few at a time."""

import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from drcore import DrcoreError, InputError, Notice
from flows.data.yahoo.cache import CacheEntry, DamagedEntryError
from flows.data.yahoo.history import PriceHistory
from flows.data.yahoo.refresh import refresh
from flows.study import YahooData
from flows.support.errors import ServiceError, VanishedError
from flows.support.progress import track

# Yahoo throttles a client that asks for much at once.
WORKERS = 4
# After so many tickers in a row have failed, asking on only prolongs the throttling.
OUTAGE_STREAK = 8


@dataclass
class Downloader:
    """Each ticker ends in `histories` or in `failures`, unless an outage stopped the download."""

    settings: YahooData
    cache: Path
    histories: dict[str, PriceHistory] = field(default_factory=dict)
    failures: dict[str, DrcoreError] = field(default_factory=dict)
    notices: dict[str, Notice] = field(default_factory=dict)
    _streak: int = 0
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def update(self, tickers: Sequence[str], activity: str) -> None:
        # Oldest first, so that a try after throttling starts with what the last one missed.
        queue = sorted(tickers, key=lambda ticker: CacheEntry(self.cache, ticker).written())
        pool = ThreadPoolExecutor(WORKERS)
        try:
            with track(activity) as advance:
                for done, _ in enumerate(pool.map(self._update_one, queue), start=1):
                    advance(done, len(queue))
        finally:
            pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the queue

    def exchange_rates(self, pairs: Iterable[str]) -> "Downloader":
        """Download these too. The result shares the histories, but has only its own failures."""
        rates = Downloader(self.settings, self.cache, self.histories, notices=self.notices)
        if wanted := sorted(set(pairs)):
            rates.update(wanted, "Getting exchange rates")
        return rates

    def _update_one(self, ticker: str) -> None:
        if self._streak >= OUTAGE_STREAK:
            return
        entry = CacheEntry(self.cache, ticker)
        if self.settings.offline or ticker in self.settings.delisted:
            self._from_cache(ticker, entry)
            return
        with entry.locked():
            cached = self._read(ticker, entry)
            is_current = cached is not None and cached.is_current(self.settings.end)
            # An entry of format 1 has no zone. It is fetched again, and used if that fails.
            if cached and is_current and cached.details.zone:
                self.histories[ticker] = cached
                return
            try:
                self.histories[ticker], notice = refresh(ticker, cached, entry.path)
            except DrcoreError as error:
                if cached and is_current:
                    self.histories[ticker] = cached
                    return
                self.failures[ticker] = error
            else:
                entry.write(self.histories[ticker])
                if notice:
                    self.notices[ticker] = notice
        with self._lock:
            if self._streak < OUTAGE_STREAK:
                # If Yahoo answers that it has no such ticker, it is not throttling us.
                failure = self.failures.get(ticker)
                is_outage = isinstance(failure, ServiceError) and type(failure) is not VanishedError
                self._streak = self._streak + 1 if is_outage else 0

    def _read(self, ticker: str, entry: CacheEntry) -> PriceHistory | None:
        try:
            return entry.read()
        except DamagedEntryError:
            message = f"The cache entry of {ticker} was unreadable, so it was fetched again."
            self.notices[ticker] = Notice("cache", message, ticker)
            return None

    def _from_cache(self, ticker: str, entry: CacheEntry) -> None:
        if cached := self._read(ticker, entry):
            self.histories[ticker] = cached
            return
        state = "an unreadable" if ticker in self.notices else "no"
        key = "data.offline" if self.settings.offline else "data.delisted"
        self.failures[ticker] = InputError(
            f"The cache has {state} entry for {ticker!r}. Fetch it once without {key}."
        )
