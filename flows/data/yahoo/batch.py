"""Bring many tickers' cache entries up to date, a few at a time."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from drcore import DrcoreError, InputError, Notice
from flows.data.yahoo.cache import DamagedEntryError, Entry
from flows.data.yahoo.history import History
from flows.data.yahoo.refresh import refresh
from flows.study import YahooData
from flows.support.errors import ServiceError, VanishedError
from flows.support.progress import track

# Yahoo throttles a client that asks for much at once.
WORKERS = 4
# After so many tickers in a row have failed, asking on only prolongs the throttling.
OUTAGE_STREAK = 8


@dataclass
class Batch:
    """Each ticker ends in `histories` or in `failures`, unless the batch was abandoned."""

    settings: YahooData
    cache: Path
    histories: dict[str, History] = field(default_factory=dict)
    failures: dict[str, DrcoreError] = field(default_factory=dict)
    notices: dict[str, Notice] = field(default_factory=dict)
    _streak: int = 0
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def gather(self, tickers: Sequence[str], activity: str) -> None:
        # Oldest first, so that a try after throttling starts with what the last one missed.
        queue = sorted(tickers, key=lambda ticker: Entry(self.cache, ticker).written())
        pool = ThreadPoolExecutor(WORKERS)
        try:
            with track(activity) as advance:
                for done, _ in enumerate(pool.map(self._obtain, queue), start=1):
                    advance(done, len(queue))
        finally:
            pool.shutdown(cancel_futures=True)  # or Ctrl-C would wait for the whole queue

    def _obtain(self, ticker: str) -> None:
        if self._streak >= OUTAGE_STREAK:
            return
        entry = Entry(self.cache, ticker)
        if self.settings.offline or ticker in self.settings.delisted:
            self._recall(ticker, entry)
            return
        with entry.locked():
            cached = self._read(ticker, entry)
            is_current = cached is not None and cached.is_current(self.settings.end)
            # An entry of format 1 is replaced as soon as Yahoo allows, but it still serves.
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
                failure = self.failures.get(ticker)  # a denial is an answer, and no throttling
                is_outage = isinstance(failure, ServiceError) and type(failure) is not VanishedError
                self._streak = self._streak + 1 if is_outage else 0

    def _read(self, ticker: str, entry: Entry) -> History | None:
        try:
            return entry.read()
        except DamagedEntryError:
            message = f"The cache entry of {ticker} was unreadable, so it was fetched again."
            self.notices[ticker] = Notice("cache", message, ticker)
            return None

    def _recall(self, ticker: str, entry: Entry) -> None:
        if cached := self._read(ticker, entry):
            self.histories[ticker] = cached
            return
        state = "an unreadable" if ticker in self.notices else "no"
        key = "data.offline" if self.settings.offline else "data.delisted"
        self.failures[ticker] = InputError(
            f"The cache has {state} entry for {ticker!r}. Fetch it once without {key}."
        )
