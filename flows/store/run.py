"""One run folder and its manifest."""

import datetime as dt
import io
import json
import math
import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import pandas as pd

from drcore import InputError

# Raise this when a file or key changes its meaning or goes away. Adding one needs no new version.
FORMAT_VERSION = 1
MANIFEST, REPORT, STUDY = "manifest.json", "report.html", "study.toml"
# What the commands read of every run that they list, and of each kind of run.
_COMMON_KEYS = {"kind": str, "created": str, "study.name": str, "warnings": list}
_KEYS_OF_KIND: dict[str, dict[str, type]] = {
    "backtest": {"backtest.end": str, "metrics": dict},
    "rebalance": {"rebalance.date": str},
    "sweep": {"sweep.end": str, "metrics": dict},
}
# The packages whose version can change a number in a run.
_PACKAGES = ("drcore", "numpy", "scipy", "pandas", "numba", "daqp", "piqp", "yfinance")


@dataclass(frozen=True)
class Run:
    folder: Path
    manifest: Mapping[str, Any]

    @classmethod
    def create(cls, folder: Path, kind: str, contents: Mapping[str, Any]) -> Self:
        """Write the manifest: what every run records, then `contents`."""
        packages = {name: version(name) for name in _PACKAGES}
        manifest = {
            "format_version": FORMAT_VERSION,
            "kind": kind,
            "created": dt.datetime.now(dt.UTC).isoformat(timespec="microseconds"),
            "versions": {"python": platform.python_version(), **packages},
            **contents,
        }
        text = json.dumps(to_json(manifest), indent=2, ensure_ascii=False, allow_nan=False)
        (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")
        return cls.open(folder)

    @classmethod
    def open(cls, folder: Path) -> Self:
        path = folder / MANIFEST
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot read the run's manifest: {error}.") from None
        if not isinstance(manifest, dict) or "format_version" not in manifest:
            raise InputError(f"{path}: not the manifest of a drcore run.")
        if manifest["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{path}: the run has format {manifest['format_version']!r}, and this drcore "
                f"reads format {FORMAT_VERSION}. Upgrade drcore."
            )
        kind = manifest.get("kind")
        needed = _COMMON_KEYS | _KEYS_OF_KIND.get(str(kind), {})
        if missing := [key for key, form in needed.items() if not _has(manifest, key, form)]:
            raise InputError(
                f"{path}: the manifest is damaged: it lacks {', '.join(missing)}. "
                "Restore it, or move the run out of the store."
            )
        if kind not in _KEYS_OF_KIND:
            raise InputError(f"{path}: this drcore knows no run of kind {kind!r}. Upgrade drcore.")
        return cls(folder, manifest)

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def created(self) -> dt.datetime:
        return dt.datetime.fromisoformat(self.manifest["created"]).astimezone(dt.UTC)

    @property
    def as_of(self) -> str:
        """The close that a rebalance decided on, or the last date of a backtest or a sweep."""
        kind = self.manifest["kind"]
        return str(self.manifest[kind]["date" if kind == "rebalance" else "end"])

    @property
    def warnings(self) -> list[str]:
        return [warning["message"] for warning in self.manifest["warnings"]]

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    @property
    def orders(self) -> Path:
        """Only a rebalance has this file."""
        return self.folder / "orders.csv"

    def table(self, name: str) -> pd.DataFrame:
        """A stored table, such as "returns" or "weights"."""
        path = self.folder / f"{name}.parquet"
        try:
            return pd.read_parquet(io.BytesIO(path.read_bytes()))
        except (OSError, ValueError) as error:
            raise _unreadable(path, error) from None

    def study_text(self) -> str:
        """The study file that repeats the run."""
        path = self.folder / STUDY
        try:
            return path.read_text(encoding="utf-8")
        except (OSError, ValueError) as error:
            raise _unreadable(path, error) from None

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        summary = {"run": self.id, "path": str(self.folder), "report": str(self.report)}
        if self.manifest["kind"] == "rebalance":
            return summary | {"orders": str(self.orders)}
        return summary | {"metrics": self.manifest["metrics"]}


def _has(manifest: object, dotted_key: str, form: type) -> bool:
    found = manifest
    for key in dotted_key.split("."):
        found = found.get(key) if isinstance(found, dict) else None
    return isinstance(found, form)


def write_table(folder: Path, name: str, table: pd.DataFrame) -> None:
    """Python opens the file: pyarrow fails on a path such as /home/zoë in an ASCII locale."""
    (folder / f"{name}.parquet").write_bytes(table.to_parquet())


def _unreadable(path: Path, error: Exception) -> InputError:
    fault = "is missing" if isinstance(error, FileNotFoundError) else f"is damaged ({error})"
    return InputError(f"{path}: the file {fault}. Restore it, or run the study again.")


def to_json(value: Any) -> Any:
    """Values that strict JSON can hold: NaN is null, infinity "inf" or "-inf", a date ISO text."""
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, dt.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
