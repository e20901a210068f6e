"""One file, or a folder or glob of them, as one panel."""

import glob
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from drcore import InputError, Notice
from drcore.checks import listing, suggest
from flows.data.layouts import columns, headings
from flows.data.layouts.events import attach_events
from flows.data.layouts.file import read_file
from flows.data.layouts.joining import join
from flows.data.panel import Panel
from flows.data.parsing import limits, words
from flows.study import FileKind, FileOptions

# Research libraries write these where a return is missing.
_MISSING_RETURNS = (-99.99, -999.0)


def read_panel(
    path: Path, options: FileOptions, *, kind: FileKind, tickers: Sequence[str] | None = None
) -> Panel:
    """Read dates x assets. Nothing is filled, and no value's plausibility is checked."""
    files = list_files(path)
    limits.refuse_beyond(limits.MAX_ASSETS, len(files), "files", path)
    named = [file for file in files if columns.asset_name(file) in (tickers or ())]
    if tickers and set(tickers) == set(map(columns.asset_name, named)):
        files = named
    panel = join({str(file): read_file(file, options, kind, tickers) for file in files}, path)
    assets = list(tickers or panel.origins)
    for asset in assets:
        if asset not in panel.origins:
            hint = suggest(asset, panel.origins) or f" It has {listing(panel.origins)}."
            raise InputError(f"{path} has no ticker {asset!r}.{hint}")
    panel = replace(
        panel,
        table=panel.table[assets],
        origins={asset: panel.origins[asset] for asset in assets},
        # A file's currency is only compared with other files'. Stored paper accounts on files
        # have no currency, and would refuse data that now had one.
        currency=None,
        notices=(*_passed_over(path), *panel.notices),
    )
    panel = attach_events(panel)
    return _flag_unadjusted(panel) if kind == "prices" else _blank_missing_codes(panel)


def list_files(path: Path) -> list[Path]:
    """The files that a path names: itself, the tables in a folder, or the matches of a glob."""
    try:
        files = _find_files(path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{path}: in a glob, ** stands alone, as in prices/**/*.csv.") from None
    if not files:
        raise InputError(
            f"{path} names no CSV, TSV, Excel or Parquet file. "
            "A relative path starts at the study's folder."
        )
    return sorted(files)


def _find_files(path: Path) -> list[Path]:
    if path.is_dir():
        return _tables_in(path)
    if path.exists() or glob.escape(str(path)) == str(path):
        return [path]
    # The folder's own name may hold brackets, so the pattern starts below what exists.
    root = next(parent for parent in path.parents if parent.is_dir())
    return [file for file in root.glob(str(path.relative_to(root))) if _is_visible(file)]


def _tables_in(folder: Path) -> list[Path]:
    """The table files of a folder. An .xls file is skipped if it has a copy in another format."""
    files = [file for file in _visible(folder) if columns.asset_name(file) != file.name]
    copies = {columns.asset_name(file) for file in files if file.suffix.lower() != ".xls"}
    return [file for file in files if file.suffix.lower() != ".xls" or file.stem not in copies]


def _visible(folder: Path) -> list[Path]:
    return sorted(filter(_is_visible, folder.iterdir()))


def _is_visible(file: Path) -> bool:
    # Excel keeps a lock file named ~$... beside an open workbook.
    return file.is_file() and not file.name.startswith((".", "~$"))


def _passed_over(path: Path) -> list[Notice]:
    files = set(_visible(path)) - set(_tables_in(path)) if path.is_dir() else set()
    names = sorted(file.name for file in files)
    message = f"Not read, since they are not named as tables or have a copy: {listing(names)}."
    return [Notice("skipped-file", message)] if names else []


def _flag_unadjusted(panel: Panel) -> Panel:
    assets = [
        a for a, origin in panel.origins.items() if words.is_one_of(origin, headings.UNADJUSTED)
    ]
    if not assets:
        return panel
    message = (
        f"The close of {listing(assets)} is not marked as adjusted. "
        "If it is not, the returns leave out dividends."
    )
    return panel.with_notices([Notice("unadjusted-close", message)])


def _blank_missing_codes(panel: Panel) -> Panel:
    coded = panel.table.isin(_MISSING_RETURNS)
    if not (count := int(coded.to_numpy().sum())):
        return panel
    assets = listing(coded.columns[coded.any()])
    message = f"-99.99 and -999 are read as missing: {count:,} values of {assets}."
    panel = replace(panel, table=panel.table.mask(coded))
    return panel.with_notices([Notice("missing-code", message)])
