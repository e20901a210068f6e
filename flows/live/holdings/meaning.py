"""What changes the meaning of a row: its account, date, side and type, and unknown columns."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.tables import RawTable
from flows.data.tables.dates import DATE
from flows.live.holdings import vocabulary as words
from flows.live.holdings.columns import as_key, find_roles, ignored, named, quoted
from flows.live.holdings.money import CURRENCY
from flows.live.holdings.rows import Row, texts_of
from flows.live.holdings.sections import trade_columns
from flows.live.holdings.vocabulary import plain
from flows.settings import HoldingsFile


def roles_of(table: RawTable, file: HoldingsFile) -> dict[str, int]:
    """The roles that headings give, and those that a column's cells prove under any heading."""
    roles = find_roles(table.header, file)
    for column in _spare(table, roles, file):
        cells = {cell for cell in texts_of(table, column) if cell}
        if cells and all(map(CURRENCY.fullmatch, cells)) and not _is_harmless(table, column):
            roles.setdefault("currency", column)
        elif _some(words.LOT, cells) and _some(words.SUMMARY, cells):
            roles["level"] = column
    if "level" not in roles and "type" in roles:
        cells = set(texts_of(table, roles["type"]))
        if _some(words.LOT, cells) and _some(words.SUMMARY, cells):
            roles["level"] = roles["type"]
    return roles


def current_rows(
    table: RawTable, roles: dict[str, int], file: HoldingsFile, notices: list[Notice]
) -> RawTable:
    """Without other accounts, earlier dates, and lots that a summary row already counts."""
    if file.account is not None and "account" in roles:
        accounts = np.array(texts_of(table, roles["account"]), dtype=str)
        if file.account not in accounts:
            known = listing(sorted(set(accounts.tolist()) - {""}))
            raise InputError(f"live.holdings.account: {file.path} has only {known}.")
        table = table.select(accounts == file.account)
    if "level" in roles:
        is_lot = [_some(words.LOT, [cell]) for cell in table.texts(roles["level"])]
        table = table.select(~np.array(is_lot, dtype=bool))
    if "date" not in roles or len(set(texts_of(table, roles["date"])) - {""}) < 2:
        return table
    dates = table.dates(roles["date"])
    is_current = np.asarray((dates == dates.max()) | pd.isna(dates))
    if "account" in roles:
        accounts = np.array(texts_of(table, roles["account"]), dtype=str)
        for account in sorted(set(accounts.tolist()) - set(accounts[is_current].tolist())):
            raise InputError(
                f"No orders: in {file.path}, account {account} has no row on the last date. Save "
                f"all for one date, or choose one, as in `account = {quoted(account)}` under "
                "live.holdings."
            )
    message = f"{file.path.name} has several dates. Only the last, {dates.max():%Y-%m-%d}, is read."
    notices.append(Notice("holdings-date", message))
    return table.select(is_current)


def interpret(
    rows: Sequence[Row], roles: dict[str, int], file: HoldingsFile, notices: list[Notice]
) -> list[Row]:
    """Set derivatives aside, sign the shorts, and question every column without a role."""
    if not rows:
        return []
    table = rows[0].table
    spare = _spare(table, roles, file)
    for column in set(trade_columns(table, file)) & set(spare) if not file.table else ():
        raise _trades(rows[0], column)
    rows = [_set_aside(row, spare, notices) if row.nature == "position" else row for row in rows]
    rows = [_signed(row, roles, file) if row.nature == "position" else row for row in rows]
    if any(_some(words.SELL, [row["side"]]) or _some(words.BUY, [row["side"]]) for row in rows):
        # The prices and values of trades are those of their own days.
        rows = [replace(r, price=None, value=None) if r.nature != "cash" else r for r in rows]
    positions = [row for row in rows if row.nature == "position"]
    repeats = list(_repeats(positions))
    for group in repeats:
        _refuse_summary(group, [*spare, *([roles["name"]] if "name" in roles else [])])
    unknown = [
        c for c in spare if not _is_harmless(table, c) and any(r.cells[c] for r in positions)
    ]
    for column in unknown:
        _question(column, positions, repeats)
    for group in repeats:
        _refuse_two_types(group, roles)
    if unknown := [column for column in unknown if not _is_familiar(table, column, positions)]:
        keys = ", ".join(as_key(table.header, column) for column in unknown)
        message = (
            f"{file.path.name} has columns that are not understood, and not used. If one is a "
            "side, a type, a date, a price or a value, name it in live.holdings.columns. "
            f"Otherwise set `ignore_columns = [{keys}]`."
        )
        notices.append(Notice("unknown-column", message))
    return rows


def _some(pattern: re.Pattern[str], cells: Collection[str]) -> bool:
    return any(pattern.fullmatch(plain(cell)) for cell in cells)


def _spare(table: RawTable, roles: dict[str, int], file: HoldingsFile) -> list[int]:
    used = {*roles.values(), *ignored(table.header, file)}
    return [column for column in range(len(table.header)) if column not in used]


def _is_harmless(table: RawTable, column: int) -> bool:
    heading = table.header[column]
    return "%" in heading or words.HARMLESS_HEADING.search(plain(heading)) is not None


def _is_familiar(table: RawTable, column: int, positions: Sequence[Row]) -> bool:
    """A second column of names, prices or values, or one that says nothing but the usual."""
    heading, cells = plain(table.header[column]), {plain(row.cells[column]) for row in positions}
    usual = (
        plain(alias) for r in ("ticker", "name", "price", "value") for alias in words.HEADINGS[r]
    )
    return heading in usual or cells <= {heading, "summary", "data", "long", "cash", "margin"}


def _repeats(positions: Sequence[Row]) -> Iterator[list[Row]]:
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in positions:
        groups[row["ticker"]].append(row)
    return (group for group in groups.values() if len(group) > 1)


def _set_aside(row: Row, spare: Sequence[int], notices: list[Notice]) -> Row:
    """An option or a future often bears the symbol of its share."""
    cells = [row.cells[column] for column in spare if not _is_harmless(row.table, column)]
    kinds = (row["type"], row["side"], row.section, *(c for c in cells if c != row["ticker"]))
    signs = [kind for kind in kinds if _some(words.DERIVATIVE, [kind])]
    signs += [f"{r} {row[r]}" for r in ("strike", "expiry") if re.search("[1-9A-Z]", row[r])]
    if not re.fullmatch(r"([01]([.,]0*)?)?", row["multiplier"]):
        signs.append(f"multiplier {row['multiplier']}")
    if re.search(r"\d.* (call|put|c|p)$|\b(call|put) .*\d", plain(row["name"])):
        signs.append(row["name"])
    if not signs:
        return row
    message = (
        f"{row.where}: {row.quantity:.10g} of {row.label} are not shares ({', '.join(signs)}). "
        "They are left alone, and not counted."
    )
    notices.append(Notice("other-holding", message))
    return replace(row, nature="other")


def _signed(row: Row, roles: dict[str, int], file: HoldingsFile) -> Row:
    side, quantity = [row["side"]], row.quantity or 0.0
    for role in ("side", "type"):
        is_trade = _some(words.SELL, [row[role]]) or _some(words.BUY, [row[role]])
        if is_trade and (role == "type" or "side" not in named(file)):
            raise _trades(row, roles[role])
    is_short = _some(words.SHORT, [*side, row.section]) or plain(row["type"]) == "short"
    if is_short or _some(words.SELL, side):
        return replace(row, quantity=-abs(quantity))
    is_long = _some(words.LONG, side) or _some(words.BUY, side)
    if row["side"] and (
        quantity < 0.0 if is_long else plain(row["side"]) not in ("cash", "margin")
    ):
        raise InputError(
            f"{row.where}: the side {row['side']!r} does not tell whether {quantity:.10g} "
            f"{row.label} are long or short. Write Long or Short. If the quantities bear the "
            f"sign, set {_ignoring(row, roles['side'])}."
        )
    if quantity > 0.0 and row.value and row.value.amount < 0.0:
        raise InputError(
            f"{row.where}: {row.label} has a positive quantity and a negative value. If it is "
            f"short, write its quantity as {-quantity:.10g}."
        )
    return row


def _question(column: int, positions: Sequence[Row], repeats: Sequence[Sequence[Row]]) -> None:
    """Refuse an unknown column whose cells show that the quantities cannot just be added."""
    header = positions[0].table.header
    key, cells = as_key(header, column), {row.cells[column] for row in positions} - {""}

    def every(test: Callable[[str], object]) -> bool:
        return all(map(test, cells))

    are_sides = every(lambda c: any(_some(p, [c]) for p in (words.LONG, words.SHORT, words.BUY)))
    for row in positions:
        cell = row.cells[column]
        if _some(words.SELL, [cell]):
            raise _trades(row, column)
        is_short = _some(words.SHORT, [cell]) and (are_sides or len(cell) > 2)
        is_flag = "short" in plain(header[column]) and not re.fullmatch(
            "(?i)[0.,]*|no?|false", cell
        )
        if is_short and (row.quantity or 0.0) > 0.0:
            raise InputError(
                f"{row.where}: {cell!r} in column {key} may mean that {row.label} is short. If "
                f"so, set `columns = {{side = {key}}}`. If not, set {_ignoring(row, column)}."
            )
        if is_flag and (row.quantity or 0.0) >= 0.0 and "name" not in plain(header[column]):
            raise InputError(
                f"{row.where}: column {key} may mean that {row.label} is short. Write a short "
                f"as a negative quantity, and set {_ignoring(row, column)}."
            )
    for group in repeats:
        if len(own := {row.cells[column] for row in group}) < 2:
            continue
        row, shown = group[-1], listing([repr(cell) for cell in sorted(own)])
        start = f"{row.where}: the rows of {row.label} differ in column {key} ({shown})."
        lots = f"If they are lots that add up, set {_ignoring(row, column)}."
        if all(re.fullmatch(DATE, cell, re.IGNORECASE) for cell in own):
            raise InputError(
                f"{start} If they are positions on several dates, set "
                f"`columns = {{date = {key}}}`, and the last is read. {lots}"
            )
        if "" in own or not any(re.search(r"\d", cell) for cell in own):
            odd = [other.line for other in group if other.cells[column] != min(own)]
            raise InputError(
                f"{start} They may not be one kind of holding. Set aside the lines that are not "
                f"shares, as in `leave_alone = {odd}`, or name the column in `columns`. {lots}"
            )


def _refuse_two_types(group: Sequence[Row], roles: dict[str, int]) -> None:
    types = {plain(row["type"]) for row in group} - {"cash", "margin", "short", "long"}
    if len(types) > 1:
        row = group[-1]
        raise InputError(
            f"{row.where}: {row.label} stands as {listing(sorted(map(repr, types)))}, which do "
            f"not add up. Set aside what is not shares, as in `leave_alone = [{row.line}]`, or "
            f"set {_ignoring(row, roles['type'])}."
        )


def _refuse_summary(group: Sequence[Row], columns: Sequence[int]) -> None:
    """A row that equals the sum of the others, and alone lacks or has some detail, sums them."""
    total = sum(row.quantity or 0.0 for row in group)
    for row in (group[0], group[-1]):
        others = [other for other in group if other is not row]
        if not total or not np.isclose(2 * (row.quantity or 0.0), total):
            continue
        for column in columns:
            is_odd = all(bool(r.cells[column]) != bool(row.cells[column]) for r in others)
            if len(others) > 1 and is_odd:
                raise InputError(
                    f"{row.where}: this row of {row.label} seems to sum its lots, which would "
                    f"count them twice. Set `leave_alone = [{row.line}]`. If it is a lot too, set "
                    f"{_ignoring(row, column)}."
                )


def _trades(row: Row, column: int) -> InputError:
    key = as_key(row.table.header, column)
    return InputError(
        f"{row.where}: expected positions, but column {key} shows a list of trades. Download the "
        "positions. If it has every trade since the account opened, name the column of buys and "
        f"sells, as in `columns = {{side = {key}}}`, and they are netted. If the rows are "
        f"positions, set {_ignoring(row, column)}."
    )


def _ignoring(row: Row, column: int) -> str:
    return f"`ignore_columns = [{as_key(row.table.header, column)}]` under live.holdings"
