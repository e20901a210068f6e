"""Report or repair adjusted prices that contradict the closes, dividends and splits."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from flows.data.cleaning.bars import Bars, bars_of
from flows.data.cleaning.reconcile import (
    Conflict,
    Finding,
    find_conflicts,
    find_omitted_dividends,
    find_omitted_splits,
)
from flows.data.cleaning.tables import Floats, Rows, days_of
from flows.data.panel import Panel
from flows.study import Kind
from flows.study.cleaning import OnFault

# A notice spells out the largest conflicts, and counts the rest.
LISTED_CONFLICTS = 6

# For each asset, the rows whose move has a notice.
Explained = dict[str, list[int]]

_FINDINGS = {
    Finding.LISTED: "the adjustment is taken to be wrong",
    Finding.ADJUSTED: "the closes bear out the adjusted price",
    Finding.NEITHER: "that dividend repeats another, and the close did not fall",
    Finding.UNDECIDED: "the closes do not show which is right",
}


def check_adjustments(panel: Panel, kind: Kind, choice: OnFault) -> tuple[Panel, Explained]:
    """Refuse, repair or accept each conflict. A repair keeps the latest price."""
    explained: Explained = {}
    if kind != "prices" or (panel.splits is None and not panel.own_events):
        return panel, explained
    days, notices, repairs = days_of(panel.table), [], _Repairs(panel)
    for asset, bars in bars_of(panel):
        rows, (splits, payouts) = bars.rows, _check(bars)
        if choice == "repair":
            # Reading took these closes for split-adjusted and undid the split in them and in the
            # dividends. Rescale those too, or they would jump by the split twice.
            repairs.rescale(asset, rows, splits, ("table", "quotes", "dividends"))
            repairs.rescale(asset, rows, payouts, ("table",))
            repairs.set_dividends(asset, rows, payouts)
        for notice_kind, conflicts in (("likely-split", splits), ("bad-adjustment", payouts)):
            if not conflicts:
                continue
            dates = [days[rows[conflict.at]] for conflict in conflicts]
            fault = _describe(asset, conflicts, dates, is_split=conflicts is splits)
            if choice == "raise":
                raise InputError(
                    f'data: {fault} Set data.on_bad_adjustment to "repair" to mend what the '
                    'closes decide, or to "accept" to use the prices as they are.'
                )
            message = f"{fault} {_outcome(conflicts, choice)}"
            notices.append(Notice(notice_kind, message, asset, dates[_by_size(conflicts)[0]]))
            explained.setdefault(asset, []).extend(rows[conflict.at] for conflict in conflicts)
    return repairs.panel().with_notices(notices), explained


def _check(bars: Bars) -> tuple[list[Conflict], list[Conflict]]:
    """The conflicts of the prices with the splits, and those with the closes and dividends."""
    payouts = find_conflicts(bars) if bars.lists_dividends and bars.has_closes else []
    taken = {conflict.at for conflict in payouts}
    splits = [conflict for conflict in find_omitted_splits(bars) if conflict.at not in taken]
    if bars.lists_dividends and not bars.has_closes:
        # A dividend on a split's day is for each new share, so the split is repaired first.
        factors = _factors(splits, len(bars.rows))
        found = find_omitted_dividends(bars.adjusted * factors, bars.dividends * factors)
        payouts = [replace(conflict, dividend=bars.dividends[conflict.at]) for conflict in found]
    return splits, payouts


def _true_growth(conflict: Conflict) -> float:
    corrected = {Finding.LISTED: conflict.listed, Finding.NEITHER: conflict.raw}
    return corrected.get(conflict.finding, conflict.adjusted)


def _factors(conflicts: Sequence[Conflict], count: int, rows: Rows | None = None) -> Floats:
    """What each of `count` prices is multiplied by, to give each conflict its true return."""
    factors = np.ones(count)
    for conflict in conflicts:
        # Prices between two bars, which lack a close, go with the earlier one.
        stop = conflict.at if rows is None else rows[conflict.at]
        factors[:stop] *= conflict.adjusted / _true_growth(conflict)
    return factors


class _Repairs:
    """A panel's tables, each copied when it is first changed."""

    def __init__(self, panel: Panel) -> None:
        self._given = panel
        self._tables: dict[str, pd.DataFrame] = {}

    def panel(self) -> Panel:
        tables = self._given.parts | self._tables
        return replace(self._given, table=tables.get("table", self._given.table)).with_parts(tables)

    def rescale(
        self, asset: str, rows: Rows, conflicts: Sequence[Conflict], names: Sequence[str]
    ) -> None:
        dates = self._given.table.index
        factors = pd.Series(_factors(conflicts, len(dates), rows), dates)
        for name in names if conflicts else ():
            if (table := self._table(name, asset)) is not None:
                table[asset] *= factors.reindex(table.index, method="bfill").fillna(1.0)

    def set_dividends(self, asset: str, rows: Rows, conflicts: Sequence[Conflict]) -> None:
        """Where the listed dividend is the wrong one, pay what the prices imply."""
        # A misprinted close implies a dividend on one day and a negative one on the day beside it.
        negative = {conflict.at for conflict in conflicts if conflict.implied < 0}
        for conflict in conflicts:
            is_wrong = conflict.finding in (Finding.ADJUSTED, Finding.NEITHER)
            is_misprint = not negative.isdisjoint(range(conflict.at - 1, conflict.at + 2))
            if not is_wrong or is_misprint or (table := self._table("dividends", asset)) is None:
                continue
            before, day = self._given.table.index[rows[[conflict.at - 1, conflict.at]]]
            table.loc[(table.index > before) & (table.index <= day), asset] = np.nan
            if conflict.finding is Finding.ADJUSTED and conflict.implied > 0:
                table.loc[day, asset] = conflict.implied

    def _table(self, name: str, asset: str) -> pd.DataFrame | None:
        given: pd.DataFrame | None = getattr(self._given, name)
        if given is None or asset not in given:
            return None
        if name not in self._tables:
            self._tables[name] = given.copy()
        return self._tables[name]


def _by_size(conflicts: Sequence[Conflict]) -> Rows:
    sizes = [abs(np.log(conflict.listed / conflict.adjusted)) for conflict in conflicts]
    return np.argsort(-np.nan_to_num(sizes, nan=0.0), kind="stable")


def _describe(
    asset: str, conflicts: Sequence[Conflict], dates: Sequence[dt.date], *, is_split: bool
) -> str:
    # List first the conflicts that need the user's judgement, and always the largest.
    ranked = sorted(_by_size(conflicts), key=lambda i: conflicts[i].finding is Finding.LISTED)
    shown = {_by_size(conflicts)[0], *ranked[: LISTED_CONFLICTS - 1]}
    if len(conflicts) <= LISTED_CONFLICTS:
        shown = set(ranked)
    subject = "splits" if is_split else "closes and dividends"
    count = "" if len(conflicts) == 1 else f" on {len(conflicts)} dates"
    if len(shown) < len(conflicts):
        count += f" from {dates[0]} to {dates[-1]}, among them these"
    days = " ".join(_one_day(conflicts[i], dates[i], is_split) for i in sorted(shown))
    return f"{asset}'s returns contradict its {subject}{count}. {days}"


def _one_day(conflict: Conflict, day: dt.date, is_split: bool) -> str:
    if is_split:
        alternative = f"{conflict.listed - 1:+.1%} after the listed split"
    elif np.isnan(conflict.listed):
        alternative = (
            f"{conflict.raw - 1:+.1%} from the closes, whose listed dividend of "
            f"{conflict.dividend:.4g} exceeds the price"
        )
    elif conflict.dividend:
        alternative = (
            f"{conflict.listed - 1:+.1%} with the listed dividend of {conflict.dividend:.4g}"
        )
    else:
        alternative = f"{conflict.listed - 1:+.1%} from the closes, with no dividend listed"
    finding = _FINDINGS[conflict.finding]
    return f"On {day} it returns {conflict.adjusted - 1:+.1%}, but {alternative}: {finding}."


def _outcome(conflicts: Sequence[Conflict], choice: OnFault) -> str:
    findings = [conflict.finding for conflict in conflicts]
    returns = findings.count(Finding.LISTED) + findings.count(Finding.NEITHER)
    dividends = findings.count(Finding.ADJUSTED)
    if not returns and not dividends:
        return "Nothing is changed. Check it against another source."
    changes = []
    if returns:
        changes.append(f"takes {returns} of these returns from the closes and events")
    if dividends:
        changes.append("pays a paper account what the adjusted price implies where that is right")
    action = " and ".join(changes)
    if choice == "repair":
        return f"The repair {action}. Which side is right was judged with later rows too."
    return f'Nothing is changed: data.on_bad_adjustment = "repair" {action}.'
