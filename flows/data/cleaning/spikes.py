"""Find a price that is far off for one row, as a misprint is."""

import datetime as dt
from dataclasses import replace

import numpy as np

from drcore import InputError, Notice
from flows.data.cleaning.tables import Floats, Rows, days_of, unit
from flows.data.cleaning.units import is_unit_switch
from flows.data.cleaning.volatility import log_returns, nearby, usual_move
from flows.data.panel import Panel
from flows.study import Kind
from flows.study.cleaning import OnFault

# A spike is a move by one of these factors that is also so many times the usual move. In
# 2008 and 2009 large banks fell by a quarter and came back, at up to 8 times their usual move.
SMALLEST_SPIKE, SMALL_SPIKE_MOVES = 1.2, 12
LARGE_SPIKE, LARGE_SPIKE_MOVES = 1.5, 4
# The share of a spike that may remain after the next row: the real move of two rows.
REMAINDER = 1 / 3
# With fewer rows before it, the last move has nothing to stand out from.
FEWEST_ROWS = 10
LISTED_SPIKES = 5

# For each asset: the row of each spike, the row on which it is undone, and both rows' growth.
Spikes = dict[str, list[tuple[int, int, float, float]]]


def find_spikes(growth: Floats) -> Rows:
    """The positions of the large moves that the next one undoes."""
    at = np.flatnonzero((growth[:-1] >= SMALLEST_SPIKE) | (growth[:-1] <= 1 / SMALLEST_SPIKE))
    at = at[(growth[at] > 0) & (growth[at + 1] > 0) & ~is_unit_switch(growth[at])]
    size = np.abs(np.log(growth[at]))
    is_undone = np.abs(np.log(growth[at] * growth[at + 1])) <= REMAINDER * size
    at, size = at[is_undone], size[is_undone]
    if not len(at):
        return at
    usual = usual_move(_around_pair(log_returns(growth), at))
    needed = np.where(size >= np.log(LARGE_SPIKE), LARGE_SPIKE_MOVES, SMALL_SPIKE_MOVES)
    found: list[int] = []
    for position in at[size >= needed * usual]:
        # The way back from one spike does not start another.
        if not found or position > found[-1] + 1:
            found.append(position)
    return np.array(found, dtype=np.intp)


def ends_in_a_jump(growth: Floats) -> bool:
    """Whether the last move would be a large spike, if a next row undid it."""
    if len(growth) <= FEWEST_ROWS or growth[-1] == 0 or 1 / LARGE_SPIKE < growth[-1] < LARGE_SPIKE:
        return False
    usual = usual_move(nearby(log_returns(growth), np.array([len(growth) - 1])))[0]
    is_unusual = abs(np.log(growth[-1])) >= SMALL_SPIKE_MOVES * usual
    return bool(is_unusual and not is_unit_switch(growth[-1:])[0])


def last_jump(asset: str, growth: float, day: dt.date) -> Notice:
    message = (
        f"{asset} moves {growth - 1:+.1%} on {day}, the last row, so nothing shows yet whether "
        "that price is a misprint. It is taken as real: check it before you trade."
    )
    return Notice("spike", message, asset, day)


def report_spikes(panel: Panel, kind: Kind, spikes: Spikes, choice: OnFault) -> Panel:
    """Refuse, remove or accept each spike."""
    if not spikes:
        return panel
    days, notices = days_of(panel.table), []
    outcome = (
        'It is taken as real. If it is a misprint, correct it or set data.on_spike = "repair".'
    )
    if choice == "repair":
        outcome = (
            "The value is left out and the move runs over both rows. That uses hindsight: "
            "a decision on the day could not have known that the price would come back."
        )
    for asset, found in spikes.items():
        listed = [
            f"{there - 1:+.1%} on {days[row]} and {back - 1:+.1%} on {days[after]}"
            for row, after, there, back in found[:LISTED_SPIKES]
        ]
        if len(found) > LISTED_SPIKES:
            listed.append(f"and {len(found) - LISTED_SPIKES} more times until {days[found[-1][0]]}")
        fault = f"{asset} jumps and comes straight back: {'; '.join(listed)}."
        if choice == "raise":
            raise InputError(
                f'data: {fault} Correct it, or set data.on_spike to "repair" to leave the value '
                'out, or to "accept" if the move is real.'
            )
        notices.append(Notice("spike", f"{fault} {outcome}", asset, days[found[0][0]]))
    return (_remove(panel, kind, spikes) if choice == "repair" else panel).with_notices(notices)


def _remove(panel: Panel, kind: Kind, spikes: Spikes) -> Panel:
    table = panel.table.copy()
    quotes = None if panel.quotes is None else panel.quotes.copy()
    for asset, found in spikes.items():
        for row, after, there, back in found:
            day = table.index[row]
            if kind == "prices":
                table.loc[day, asset] = np.nan
            else:
                table.loc[day, asset] = 0.0
                table.loc[table.index[after], asset] = (there * back - 1) * unit(kind)
            if quotes is not None and asset in quotes:
                quotes.loc[day, asset] = np.nan
    return replace(panel, table=table, quotes=quotes)


def _around_pair(logs: Floats, at: Rows) -> Floats:
    """The moves near each position, without the one that follows it."""
    near = nearby(logs, at)
    return np.delete(near, near.shape[1] // 2, axis=1)
