"""Headings and tickers that suggest that a table means something other than what is read."""

import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.layouts import headings
from flows.data.panel import Panel
from flows.data.parsing import RawTable, words
from flows.data.parsing.grid import Positions
from flows.study import FileKind

# These identify a security for good, while a ticker may change or pass to another company.
_PERMANENT_IDS = ("permno", "gvkey")


def check_log_heading(panel: Panel, table: RawTable, kind: FileKind) -> list[Notice]:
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


def refuse_second_spellings(
    table: RawTable, days: pd.DatetimeIndex, codes: Positions, names: list[str]
) -> None:
    """`aapl` among rows of `AAPL` is a typing error, unless both have a row on the same day."""
    seen: dict[str, int] = {}
    for code, name in enumerate(names):
        first = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), code)
        if first != code and not days[codes == code].isin(days[codes == first]).any():
            raise InputError(
                f"{table.where(int(np.argmax(codes == code)))}: {name!r} looks like another "
                f"spelling of {names[first]!r}. Spell each ticker one way."
            )


def refuse_date_parts(table: RawTable, assets: Iterable[str]) -> None:
    """Refuse `Year` or `Month` as an asset. `DAY` is a ticker."""
    parts = [name for name in assets if words.is_one_of(name, headings.DATE_PARTS)]
    if parts and parts != ["DAY"]:
        raise InputError(
            f"{table.path}: {listing(parts)} would be read as an asset. Write each date in one "
            "column, such as 2020-01-31, and name the others in `skip_columns`. If every column "
            'is an asset, set `layout` to "wide".'
        )


def refuse_fields_as_tickers(table: RawTable, names: list[str]) -> None:
    """Refuse a long table whose rows are one asset's `open`, `close` and `volume`."""
    fields = [name for name in names if words.is_one_of(name, headings.OF_ONE_ASSET)]
    if len(fields) > 2 or (len(fields) == 2 and not all(map(headings.is_like_a_ticker, fields))):
        raise InputError(
            f"{table.path}: the rows {listing(fields)} describe one asset. Name the one that holds "
            "its prices in `tickers`."
        )


def check_ticker_changes(
    table: RawTable, columns: Iterable[int], codes: Positions, names: pd.Index
) -> list[Notice]:
    """Flag a ticker that covers two securities, or a security that has two tickers."""
    for column in columns:
        if not words.is_one_of(table.header[column], _PERMANENT_IDS):
            continue
        pairs = pd.DataFrame({"ticker": codes, "id": table.coded(column)[0]}).drop_duplicates()
        is_shared = pairs.duplicated("ticker", keep=False) | pairs.duplicated("id", keep=False)
        if is_shared.any():
            heading, tickers = table.header[column], names[pairs["ticker"][is_shared].unique()]
            message = (
                f"In {table.path.name}, {listing(tickers)} do not match one {heading} each, so "
                f'histories are cut or joined wrongly. Set `ticker_column` to "{heading}".'
            )
            return [Notice("ticker-change", message)]
    return []


def check_unread_adjustments(table: RawTable, heading: str, unread: Iterable[str]) -> list[Notice]:
    """Flag a column such as `CFACPR` beside prices that may need it, since it is not applied."""
    found = list(filter(headings.names_an_adjustment, unread))
    if not found or headings.names_an_adjustment(heading):
        return []
    message = (
        f"In {table.path.name}, {heading} is read without {listing(found)}, so the prices may "
        "lack splits or dividends. Set `column` to adjusted prices, or head a column of new shares "
        "for each old one `Stock Splits`."
    )
    return [Notice("unread-adjustment", message)]
