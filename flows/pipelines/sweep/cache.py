"""Finished trials in the store, so that a sweep never runs one twice."""

import datetime as dt
import hashlib
import io
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from drcore import Notice
from flows.pipelines.sweep.job import TrialResult
from flows.store.run import to_json
from flows.support.atomic import write_atomically

FORMAT_VERSION = 1


@dataclass(frozen=True)
class TrialCache:
    """A file for each trial: a line with a checksum, a line of JSON, then a Parquet table."""

    store: Path

    def read(self, key: str) -> TrialResult | None:
        """None for a trial that is missing or damaged: either way it has to be run."""
        try:
            checksum, _, contents = self._path(key).read_bytes().partition(b"\n")
        except OSError:
            return None
        if checksum != _checksum(key, contents):
            return None
        line, _, table = contents.partition(b"\n")
        facts = json.loads(line)
        notices = tuple(map(_notice, facts["notices"]))
        return TrialResult(pd.read_parquet(io.BytesIO(table)), facts["trading"], notices)

    def write(self, key: str, record: TrialResult) -> None:
        facts = {"trading": record.trading, "notices": to_json(list(map(asdict, record.notices)))}
        contents = json.dumps(facts).encode() + b"\n" + record.earned.to_parquet()
        path = self._path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, _checksum(key, contents) + b"\n" + contents)

    def _path(self, key: str) -> Path:
        return self.store / "cache" / f"trials-v{FORMAT_VERSION}" / key


def _checksum(key: str, contents: bytes) -> bytes:
    return hashlib.sha256(key.encode() + contents).hexdigest().encode()


def _notice(fields: dict[str, Any]) -> Notice:
    date = fields.pop("date")
    return Notice(**fields, date=dt.date.fromisoformat(date) if date else None)
