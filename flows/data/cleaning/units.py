"""Find prices that switch between a currency and its hundredth, such as pounds and pence."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from flows.data.cleaning.tables import Floats, Mask, days_of, extremes, moves, recorded_splits, unit
from flows.data.panel import Panel
from flows.study import Cleaning, Kind

# A factor of 100 on top of a real move of up to -33% or +50%. A crash of 98% is not in the range.
SWITCH_FACTORS = (100 / 1.5, 100 * 1.5)
# A dividend within this share of the one that the rounded prices imply is in the prices' unit.
SAME_DIVIDEND = 0.5

# For each asset, the rows that switch: +1 where the value grows 100-fold, -1 where it shrinks.
Switches = dict[str, dict[int, int]]


def check_units(panel: Panel, kind: Kind, settings: Cleaning) -> Panel:
    """Refuse, repair or accept each switch. A repair keeps the latest unit."""
    quotes = None if panel.quotes is None else panel.quotes.reindex_like(panel.table)
    in_table = _find(panel.table, kind)
    in_quotes = {} if quotes is None else _find_in_quotes(quotes, panel, in_table)
    if not in_table and not in_quotes:
        return panel

    days, notices = days_of(panel.table), []
    for asset in {**in_table, **in_quotes}:
        rows = sorted({*in_table.get(asset, ()), *in_quotes.get(asset, ())})
        subject = asset if asset in in_table else f"{asset}'s unadjusted close"
        fault = (
            f"{subject} changes about 100-fold on {', '.join(str(days[row]) for row in rows)}, "
            "as in a switch between pence and pounds"
        )
        if settings.on_unit_switch == "raise":
            raise InputError(
                f'data: {fault}. Set data.on_unit_switch to "repair" to keep the latest unit '
                'throughout, or to "accept" if the move is real.'
            )
        outcome = "it is taken as a real move"
        if settings.on_unit_switch == "repair":
            outcome = "it is rescaled to the latest unit"
        notices.append(Notice("unit-switch", f"{fault}: {outcome}.", asset, days[rows[0]]))

    if settings.on_unit_switch == "repair":
        panel = replace(panel, table=_repair(panel.table, kind, in_table))
        if quotes is not None:
            panel = _with_quotes(panel, _repair(quotes, "prices", in_quotes), quotes)
    return panel.with_notices(notices)


def is_unit_switch(growth: Floats) -> Mask:
    low, high = SWITCH_FACTORS
    return ((low < growth) & (growth < high)) | ((1 / high < growth) & (growth < 1 / low))


def _find(table: pd.DataFrame, kind: Kind) -> Switches:
    found, least = {}, SWITCH_FACTORS[0]
    if kind == "prices":  # most never span a factor that large, which is quick to see
        lowest, highest = extremes(table)
        table = table.loc[:, highest > least * lowest]
    for asset, rows, growth in moves(table, kind):
        if len(jumps := np.flatnonzero(is_unit_switch(growth))):
            found[asset] = {int(rows[jump]): 1 if growth[jump] > 1 else -1 for jump in jumps}
    return found


def _find_in_quotes(quotes: pd.DataFrame, panel: Panel, in_table: Switches) -> Switches:
    """Switches in the closes that no split explains. Without splits, the table must switch too."""
    splits, found = recorded_splits(panel, quotes), {}
    for asset, switches in _find(quotes, "prices").items():
        no_split = np.isnan(splits[:, quotes.columns.get_loc(asset)])
        unexplained = {row: sign for row, sign in switches.items() if no_split[row]}
        if unexplained and (panel.splits is not None or asset in in_table):
            found[asset] = unexplained
    return found


def _with_quotes(panel: Panel, repaired: pd.DataFrame, given: pd.DataFrame) -> Panel:
    """Rescale each dividend as its day's close was, unless it is in the latest unit already."""
    panel, dividends = replace(panel, quotes=repaired), panel.dividends
    if dividends is None:
        return panel
    factors = (repaired / given).reindex_like(dividends).bfill().fillna(1.0)
    premium = repaired / panel.table
    implied = (repaired * (premium.ffill().shift() / premium - 1)).reindex_like(dividends)
    is_in_unit = (dividends / implied - 1).abs() < SAME_DIVIDEND
    return replace(panel, dividends=dividends * factors.mask(is_in_unit, 1.0))


def _repair(table: pd.DataFrame, kind: Kind, found: Switches) -> pd.DataFrame:
    values = table.to_numpy(dtype=float, copy=True)
    for asset, switches in found.items():
        column: Floats = values[:, table.columns.get_loc(asset)]
        rows, signs = list(switches), np.zeros(len(column))
        signs[rows] = list(switches.values())
        if kind == "prices":
            column *= 100.0 ** (signs.sum() - signs.cumsum())
        else:
            column[rows] = (column[rows] + unit(kind)) / 100.0 ** signs[rows] - unit(kind)
    return pd.DataFrame(values, index=table.index, columns=table.columns)
