"""One file as a panel: a column for each asset, or a row for each date and asset."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from flows.data.layouts import columns, crsp, currencies, groups, meaning, rows
from flows.data.layouts.days import check_future, count_days, read_days
from flows.data.layouts.groups import ColumnGroup
from flows.data.layouts.joining import join
from flows.data.layouts.pivot import Pivot
from flows.data.panel import Panel
from flows.data.parsing import RawTable, choose_table, limits, read_tables, words
from flows.study import FileKind, FileOptions, Layout

Tickers = Sequence[str] | None

# Vendors put a few lines of codes, units or currencies under the header.
_LABEL_LINES = 4


def read_file(path: Path, options: FileOptions, kind: FileKind, tickers: Tickers) -> Panel:
    """Read the values of `tickers`, or of all assets. The panel's `origins` always names all."""
    table, notices = _find_table(path, Layout.of(options))
    whole = groups.whole(table)
    dated, skipped = _keep_dated(whole)
    if (ticker := columns.find_ticker_column(dated)) is not None:
        panel = _read_long(dated, ticker, kind, tickers)
        notices += skipped
    else:
        panels = {
            f"the columns from {group.columns[0] + 1} on": _read_wide(group, kind, tickers)
            for group in groups.split(whole)
        }
        panel = join(panels, path)
    notices += meaning.check_log_heading(panel, table, kind)
    return replace(panel, notices=(*table.notices, *notices, *panel.notices))


def _find_table(path: Path, options: Layout) -> tuple[RawTable, list[Notice]]:
    tables = [groups.with_row_names(table) for table in read_tables(path, options)]
    if len(tables) == 1 or options.table is not None:
        return choose_table(tables), []
    dates = {table: date for table in tables if (date := groups.find_date(table)) is not None}
    finer = [table for table, date in dates.items() if not rows.is_yearly(table, date)]
    table = choose_table(tables, finer or list(dates))
    if len(dates) < 2:
        return table, []
    message = (
        f"{path.name} has {len(tables)} tables, and number {tables.index(table) + 1} is read, "
        "since the others are yearly or have no dates. Set `table` to choose another."
    )
    return table, [Notice("table", message)]


def _keep_dated(group: ColumnGroup) -> tuple[ColumnGroup, list[Notice]]:
    if group.date is None:
        if not len(group.table):
            raise InputError(f"{group.table.path}: expected a header and then a row for each date.")
        rows.refuse_short_rows(group.table)
        return group, []
    table, skipped = rows.keep_dated(group.table, group.date)
    return replace(group, table=table), skipped


def _days(group: ColumnGroup) -> tuple[pd.DatetimeIndex, list[Notice]]:
    return count_days(group.table) if group.date is None else read_days(group.table, group.date)


def _read_wide(given: ColumnGroup, kind: FileKind, tickers: Tickers) -> Panel:
    group, notices = _keep_dated(given)
    table, (days, assumed) = group.table, _days(group)
    sources, flagged = columns.find_assets(group, days, kind, tickers)
    notices += [*assumed, *flagged]
    limits.refuse_beyond(limits.MAX_ASSETS, len(sources), "assets", table.path)
    slots, index = days.factorize(sort=True)
    is_in_order = len(index) == len(days) and days.is_monotonic_increasing

    def read(chosen: dict[str, int]) -> pd.DataFrame:
        found = [crsp.read_values(table, column, kind, notices) for column in chosen.values()]
        placed = table.stack(found if is_in_order else list(map(place, found, chosen)))
        return pd.DataFrame(
            placed.reshape(len(chosen), len(index)).T, index, list(chosen), copy=False
        )

    def place(values: crsp.Floats, asset: str) -> crsp.Floats:
        return rows.place(
            table, values, slots, len(index), lambda row: f"{days[row]:%Y-%m-%d} of {asset}"
        )

    wanted = set(tickers or sources)
    used = {asset: source for asset, source in sources.items() if asset in wanted}
    value_columns = {asset: source.column for asset, source in used.items()}
    labels = [table.grid.row(row) for row in given.table.rows[:_LABEL_LINES] if row < table.rows[0]]
    notices += currencies.check_assets(table, value_columns, labels)
    currency = currencies.of_assets(table, used, set(group.columns))
    if kind == "prices":
        for source in list(used.values())[:1]:
            notices += meaning.check_unread_adjustments(table, source.heading, source.unread)
    others = {
        name: read({asset: s.others[name] for asset, s in used.items() if name in s.others})
        for name in {name for source in used.values() for name in source.others}
    }
    values = read(value_columns)
    notices += check_future(table, lambda day: int(np.argmax(days == day)), values)
    notices += _repeats(table, len(table) - len(index))
    origins = {asset: source.heading for asset, source in sources.items()}
    panel = Panel(values, tuple(notices), currency=currency, origins=origins)
    return _with_others(panel, others, kind, table)


def _read_long(group: ColumnGroup, ticker: int, kind: FileKind, tickers: Tickers) -> Panel:
    table, (days, notices) = group.table, _days(group)
    source = columns.find_long_columns(group, ticker, kind)
    codes, distinct = table.coded(ticker)
    names = list(map(words.unescape_formula, distinct.to_pylist()))
    if "" in names:
        row = int(np.argmax(codes == names.index("")))
        raise InputError(f"{table.where(row)}: the row has no ticker. Add it.")
    limits.refuse_beyond(limits.MAX_ASSETS, len(names), "assets", table.path)
    meaning.refuse_second_spellings(table, days, codes, names)
    if tickers is None:
        meaning.refuse_fields_as_tickers(table, names)
    is_wanted = pd.Index(names).isin(tickers or names)
    if not is_wanted.all():
        keep = is_wanted[codes]
        table, days, codes = table.select(keep), days[keep], (is_wanted.cumsum() - 1)[codes[keep]]
    pivot = Pivot.of(table, days, pd.Index(names)[is_wanted], codes)
    limits.refuse_beyond(limits.MAX_VALUES, pivot.size, "dates times assets", table.path)

    def read(column: int) -> pd.DataFrame:
        return pivot.place(crsp.read_values(table, column, kind, notices))

    spare = list(source.unread.values())
    currency = currencies.in_columns(table, spare)
    notices += meaning.check_ticker_changes(table, spare, codes, pivot.assets)
    if kind == "prices":
        notices += meaning.check_unread_adjustments(table, source.heading, source.unread)
    elif len(table):
        crsp.refuse_unknown_delistings(table, spare, days, codes)
    del days  # free 8 bytes a row: the pivot holds the same dates as 2-byte codes
    values = read(source.column)
    others = {name: read(column) for name, column in source.others.items()}
    notices += check_future(table, pivot.first_row, values)
    notices += _repeats(table, pivot.repeats)
    origins = dict.fromkeys(names, source.heading)
    panel = Panel(values, tuple(notices), currency=currency, origins=origins)
    return _with_others(panel, others, kind, table)


def _with_others(
    panel: Panel, others: dict[str, pd.DataFrame], kind: FileKind, table: RawTable
) -> Panel:
    if (delistings := others.pop("delistings", None)) is not None:
        delistings = delistings.reindex_like(panel.table)
        values, notices = crsp.with_delistings(panel.table, delistings, kind, table)
        panel = replace(panel, table=values).with_notices(notices)
    return panel.with_parts(others)


def _repeats(table: RawTable, count: int) -> list[Notice]:
    message = f"{table.path.name} repeats rows that agree ({count:,}): each counts once."
    return [Notice("repeated-row", message)] if count else []
