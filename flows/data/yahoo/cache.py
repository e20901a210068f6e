"""A Parquet file for each ticker. Writers take turns, and a reader sees a whole file or none."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

import filelock
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drcore import InputError
from flows.data.yahoo.history import COLUMNS, Details, PriceHistory
from flows.support.errors import ServiceError

FORMAT_VERSION = 2
_COLUMNS_OF_FORMAT = {1: ["adjusted", "quote", "split", "dividend"], 2: COLUMNS}
# Several times what the holder needs to try a ticker and give up.
LOCK_SECONDS: float = 600


class DamagedEntryError(Exception):
    """The file is not what this version or an earlier one wrote for this ticker."""


class CacheEntry:
    def __init__(self, folder: Path, ticker: str) -> None:
        self._symbol = ticker.upper()  # Yahoo ignores case, as some disks do
        readable = re.sub(r"[^A-Z0-9]", "_", self._symbol)[:24]
        unique = hashlib.sha256(self._symbol.encode()).hexdigest()[:16]
        self.path = folder / f"{readable}-{unique}.parquet"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the system's lock, which ends with its process however that ends."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(self.path.with_suffix(".lock"), timeout=LOCK_SECONDS):
                yield
        except filelock.Timeout:
            raise ServiceError(
                f"Another run has been fetching {self._symbol} for {LOCK_SECONDS:g} seconds."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write the cache in {self.path.parent} ({error.strerror or error}). "
                "Make room or allow writing there, or choose another store."
            ) from error

    def written(self) -> float:
        """When the entry was written, in seconds since 1970, or 0 if there is none."""
        try:
            return self.path.stat().st_mtime
        except OSError:
            return 0

    def read(self) -> PriceHistory | None:
        try:
            table = pq.ParquetFile(pa.BufferReader(self.path.read_bytes())).read()
            header = json.loads(table.schema.metadata[b"drcore"])
            dates = pd.DatetimeIndex(table["date"].to_numpy())
            columns = _COLUMNS_OF_FORMAT[header["format"]]
            bars = pd.DataFrame({name: table[name].to_numpy() for name in columns}, dates)
            times = pd.Timestamp(header["fetched"]), pd.Timestamp(header["expires"])
            details = Details(**header.get("details", {}))
            history = PriceHistory(
                bars.reindex(columns=COLUMNS), header["currency"], *times, details
            )
            is_intact = header == self._header(history, header["format"])
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
            raise DamagedEntryError from error
        if not is_intact:
            raise DamagedEntryError
        if header["format"] == 1:
            return replace(history, details=Details(old_until=f"{dates[-1]:%Y-%m-%d}"))
        return history

    def write(self, history: PriceHistory) -> None:
        """Call with the lock held: the draft has a fixed name, so that no old drafts pile up."""
        columns = {name: history.bars[name].to_numpy() for name in COLUMNS}
        table = pa.table(
            {"date": history.bars.index.to_numpy(), **columns},
            metadata={"drcore": json.dumps(self._header(history, FORMAT_VERSION))},
        )
        draft = self.path.with_suffix(".draft")
        with draft.open("wb") as file:  # Arrow cannot open a path that the locale cannot spell
            pq.write_table(table, file)
        draft.replace(self.path)

    def _header(self, history: PriceHistory, version: int) -> dict[str, object]:
        header: dict[str, object] = {
            "format": version,
            "ticker": self._symbol,
            "currency": history.currency,
            "fetched": history.fetched.isoformat(),
            "expires": history.expires.isoformat(),
        }
        if version > 1:
            header["details"] = asdict(history.details)
        digest = hashlib.sha256(json.dumps(header).encode())
        digest.update(history.bars.index.to_numpy("datetime64[us]").tobytes())
        digest.update(history.bars[_COLUMNS_OF_FORMAT[version]].to_numpy("<f8").tobytes())
        return header | {"sha256": digest.hexdigest()}


def time_zone(ticker: str, folder: Path) -> str | None:
    """The time zone of the ticker's exchange, if the cache has it."""
    try:
        history = CacheEntry(folder, ticker).read()
    except DamagedEntryError:
        return None
    return (history.details.zone or None) if history else None
