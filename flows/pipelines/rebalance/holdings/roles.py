"""The roles of a table's columns: those that headings give, and those that cells prove."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from drcore import InputError
from drcore.arrays import Floats
from flows.data.parsing import RawTable
from flows.pipelines.rebalance.holdings import vocabulary as words
from flows.pipelines.rebalance.holdings.columns import find_roles, unused_columns
from flows.pipelines.rebalance.holdings.money import CURRENCY
from flows.pipelines.rebalance.holdings.rows import amounts_of, texts_of
from flows.pipelines.rebalance.holdings.vocabulary import says
from flows.study import HoldingsFile

# A value over its quantity times its price: for a share, a bond or pence, and an option.
_MULTIPLIERS = (1.0, 0.01, 100.0)
# Prices and values are rounded. A cost or a gain seldom comes this close on every row.
_ROUNDING = 0.002


def roles_of(table: RawTable, file: HoldingsFile) -> dict[str, int]:
    roles = find_roles(table.header, file)
    for role in (role for role in ("price", "value") if role in roles):
        # One heading may span two columns: a currency, and then the amount.
        column = roles[role]
        if table.header[column + 1 : column + 2] == ("",) and _has_currencies(table, column):
            roles[role] = column + 1
    unused = unused_columns(table.header, roles, file)
    for column in (*unused, *([roles["type"]] if "type" in roles else [])):
        cells = set(texts_of(table, column)) - {""}
        if all(any(says(level, cell) for cell in cells) for level in (words.LOT, words.SUMMARY)):
            roles["level"] = column
        if column not in unused or words.is_harmless(table.header[column]):
            continue
        if _has_currencies(table, column):
            roles.setdefault("currency", column)
        elif any(says(words.BOND, cell) for cell in cells):
            roles.setdefault("type", column)
    if "value" in roles or "quantity" not in roles:
        return roles
    # A column of values that is ignored still has the only figure on a row of cash.
    unignored = find_roles(table.header, file.model_copy(update={"ignore_columns": None}))
    if "value" in unignored:
        return roles | {"balance": unignored["value"]}
    return roles | _price_and_value(table, roles, unused)


def figures_in(table: RawTable, column: int) -> Floats:
    """NaN for an empty cell, and all NaN if the column is not one of numbers."""
    try:
        amounts = amounts_of(table, column, [""] * len(table))
    except InputError:
        return np.full(len(table), np.nan)
    return np.array([money.amount if money else np.nan for money in amounts])


def _price_and_value(
    table: RawTable, roles: dict[str, int], unused: Sequence[int]
) -> dict[str, int]:
    """The value is the column that equals the quantity times the price, whatever its heading."""
    candidates = [column for column in unused if not words.is_about_cost(table.header[column])]
    pairs = list(permutations(candidates, 2))
    if "price" in roles:
        pairs = [(roles["price"], column) for column in candidates]
    figures = {
        column: np.abs(figures_in(table, column))
        for column in {roles["quantity"], *(column for pair in pairs for column in pair)}
    }
    for multipliers in (_MULTIPLIERS[:1], _MULTIPLIERS):
        for price, value in pairs:
            if _is_product(figures[value], figures[roles["quantity"]], figures[price], multipliers):
                return {"price": price, "value": value}
    named = (c for c in candidates if words.VALUE_HEADING.search(words.plain(table.header[c])))
    return next(({"value": column} for column in named), {})


def _is_product(
    values: Floats, quantities: Floats, prices: Floats, multipliers: Sequence[float]
) -> bool:
    rows = quantities * prices > 0
    values, quantities, prices = values[rows], quantities[rows], prices[rows]
    # A second price fits beside lots of 100, and a second quantity beside an exchange rate of 1.
    if any(np.allclose(values, other, rtol=_ROUNDING) for other in (quantities, prices)):
        return False
    ratios = values / (quantities * prices)
    return bool(np.isclose(ratios[:, None], multipliers, rtol=_ROUNDING).any(axis=1).all())


def _has_currencies(table: RawTable, column: int) -> bool:
    cells = set(texts_of(table, column)) - {""}
    return bool(cells) and all(map(CURRENCY.fullmatch, cells))
