"""One file as a panel: a column for each asset, or a row for each date and asset."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from flows.data.layouts import columns, currencies, headings, parts, research, rows
from flows.data.layouts.days import check_future, count_days, read_days
from flows.data.layouts.joining import join
from flows.data.layouts.parts import Part
from flows.data.layouts.pivot import Pivot
from flows.data.panel import Panel
from flows.data.parsing import RawTable, choose_table, limits, read_tables, words
from flows.data.parsing.grid import Positions
from flows.study import FileKind, FileOptions, Layout

Tickers = Sequence[str] | None


def read_file(path: Path, options: FileOptions, kind: FileKind, tickers: Tickers) -> Panel:
    """Only `tickers` are read, but `origins` names every asset of the file."""
    table, notices = _find_table(path, Layout.of(options))
    whole = parts.whole(table)
    dated, skipped = _keep_dated(whole)
    if (ticker := columns.find_ticker_column(dated)) is not None:
        panel = _noted(_read_long(dated, ticker, kind, tickers), skipped)
    else:
        panels = {
            f"the columns from {part.columns[0] + 1} on": _read_wide(part, kind, tickers)
            for part in parts.split(whole)
        }
        panel = join(panels, path)
    return _noted(panel, [*table.notices, *notices, *_question_logs(panel, table, kind)])


def _find_table(path: Path, options: Layout) -> tuple[RawTable, list[Notice]]:
    tables = [parts.with_row_names(table) for table in read_tables(path, options)]
    if len(tables) == 1 or options.table is not None:
        return choose_table(tables), []
    dates = {table: date for table in tables if (date := parts.find_date(table)) is not None}
    finer = [table for table, date in dates.items() if not rows.is_yearly(table, date)]
    table = choose_table(tables, finer or list(dates))
    if len(dates) < 2:
        return table, []
    message = (
        f"{path.name} has {len(tables)} tables, and number {tables.index(table) + 1} is read, "
        "since the others are yearly or have no dates. Set `table` to choose another."
    )
    return table, [Notice("table", message)]


def _keep_dated(part: Part) -> tuple[Part, list[Notice]]:
    if part.date is None:
        if not len(part.table):
            raise InputError(f"{part.table.path}: expected a header and then a row for each date.")
        rows.refuse_short_rows(part.table)
        return part, []
    table, skipped = rows.keep_dated(part.table, part.date)
    return replace(part, table=table), skipped


def _days(part: Part) -> tuple[pd.DatetimeIndex, list[Notice]]:
    return count_days(part.table) if part.date is None else read_days(part.table, part.date)


def _read_wide(given: Part, kind: FileKind, tickers: Tickers) -> Panel:
    part, notices = _keep_dated(given)
    table, (days, assumed) = part.table, _days(part)
    sources, doubts = columns.find_sources(part, days, kind, tickers)
    notices += [*assumed, *doubts]
    limits.refuse_beyond(limits.MAX_ASSETS, len(sources), "assets", table.path)
    slots, index = days.factorize(sort=True)
    is_in_order = len(index) == len(days) and days.is_monotonic_increasing

    def read(chosen: dict[str, int]) -> pd.DataFrame:
        placed = np.empty((len(chosen), len(index)))
        for row, (asset, column) in zip(placed, chosen.items(), strict=True):
            values = research.read_values(table, column, kind, notices)
            row[:] = values if is_in_order else place(values, asset)
        return pd.DataFrame(placed.T, index, list(chosen), copy=False)

    def place(values: research.Floats, asset: str) -> research.Floats:
        return rows.place(
            table, values, slots, len(index), lambda row: f"{days[row]:%Y-%m-%d} of {asset}"
        )

    wanted = set(tickers or sources)
    used = {asset: source for asset, source in sources.items() if asset in wanted}
    value_columns = {asset: source.column for asset, source in used.items()}
    labels = [table.grid.row(row) for row in given.table.rows[:2] if row < table.rows[0]]
    currencies.check_assets(table, value_columns, [*map(list, table.above), *labels])
    spare = set(part.columns) - {source.column for source in sources.values()}
    currency = currencies.in_columns(table, sorted(spare)) if used else None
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


def _read_long(part: Part, ticker: int, kind: FileKind, tickers: Tickers) -> Panel:
    table, (days, notices) = part.table, _days(part)
    source = columns.find_long_source(part, ticker, kind)
    codes, distinct = table.coded(ticker)
    names = list(map(words.restore, distinct.to_pylist()))
    if "" in names:
        row = int(np.argmax(codes == names.index("")))
        raise InputError(f"{table.where(row)}: the row has no ticker. Add it.")
    limits.refuse_beyond(limits.MAX_ASSETS, len(names), "assets", table.path)
    _refuse_second_spellings(table, days, codes, names)
    is_wanted = pd.Index(names).isin(tickers or names)
    if not is_wanted.all():
        keep = is_wanted[codes]
        table, days, codes = table.select(keep), days[keep], (is_wanted.cumsum() - 1)[codes[keep]]
    pivot = Pivot.of(table, days, pd.Index(names)[is_wanted], codes)
    limits.refuse_beyond(limits.MAX_VALUES, pivot.size, "dates times assets", table.path)

    def read(column: int) -> pd.DataFrame:
        return pivot.place(research.read_values(table, column, kind, notices))

    spare = sorted(set(part.columns) - {ticker, source.column, *source.others.values()})
    currency = currencies.in_columns(table, spare)
    if kind != "prices" and len(table):
        research.refuse_unknown_delistings(table, spare, days, codes)
    del days  # as large as the table, and the pivot has them in a quarter of that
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
        values, notices = research.with_delistings(panel.table, delistings, kind, table)
        panel = replace(panel, table=values, notices=(*panel.notices, *notices))
    return panel.with_parts(others)


def _question_logs(panel: Panel, table: RawTable, kind: FileKind) -> list[Notice]:
    """Read as simple returns, log returns lose about half their variance in each period."""
    used = dict.fromkeys(panel.origins[asset] for asset in panel.table.columns)
    heading = next(filter(headings.names_log_returns, used), None)
    if heading is None or kind == "log-returns":
        return []
    fault = f'{heading!r} seems to hold log returns, but `kind` is "{kind}"'
    if table.options.column is None:
        raise InputError(
            f'{table.path}: {fault}. Set it to "log-returns", or rename the column if they are not.'
        )
    return [Notice("log-returns", f'In {table.path.name}, {fault}. If so, set "log-returns".')]


def _noted(panel: Panel, notices: list[Notice]) -> Panel:
    return replace(panel, notices=(*notices, *panel.notices))


def _refuse_second_spellings(
    table: RawTable, days: pd.DatetimeIndex, codes: Positions, names: list[str]
) -> None:
    """`aapl` among rows of `AAPL` is a slip, unless both have a row on the same day."""
    seen: dict[str, int] = {}
    for code, name in enumerate(names):
        first = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), code)
        if first != code and not days[codes == code].isin(days[codes == first]).any():
            raise InputError(
                f"{table.where(int(np.argmax(codes == code)))}: {name!r} looks like another "
                f"spelling of {names[first]!r}. Spell each ticker one way."
            )


def _repeats(table: RawTable, count: int) -> list[Notice]:
    message = f"{table.path.name} repeats rows that agree ({count:,}): each counts once."
    return [Notice("repeated-row", message)] if count else []
