"""The members of groups, from a file of (ticker, group)."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace

from drcore import Group, InputError, Notice, Strategy
from drcore.checks import OTHERS, listing, suggest
from drcore.problem import named_groups
from flows.data.parsing import RawTable, read_text_table, words
from flows.study import FileGroup, TableFile

Members = Mapping[str, tuple[str, ...]]
"""Every group of the file, with those of its tickers that are among the study's assets."""

_GROUP = ("group", "sector", "gics sector", "industry", "asset class", "class", "category")
_NO_GROUP = ("", "-", "--", "n/a", "#n/a", "nan", "null")


def read_groups(file: TableFile, assets: Sequence[str]) -> tuple[Members, list[Notice]]:
    """A ticker may stand on several rows, and so be in several groups."""
    table = read_text_table(file.path, file, words.TICKER, "ticker,group")
    ticker_column = table.find(*words.TICKER)
    assert ticker_column is not None
    rows = zip(table.texts(ticker_column), table.texts(_column(table, ticker_column)), strict=True)
    names: dict[str, str] = {}  # as first written
    members: dict[str, dict[str, None]] = {}
    spellings: dict[str, list[str]] = {}
    for asset in assets:
        spellings.setdefault(words.fold_ticker(asset), []).append(asset)
    for row, (ticker, group) in enumerate(rows):
        if _folded(group) in _NO_GROUP or words.is_one_of(ticker, ("ticker",)):
            continue
        if not ticker:
            raise InputError(f"{table.where(row)}: the group {group!r} has no ticker beside it.")
        alike = spellings.get(words.fold_ticker(ticker), [])
        if len(alike) > 1 and ticker not in alike:
            raise InputError(f"{table.where(row)}: {ticker} could be {' or '.join(alike)}.")
        name = names.setdefault(_folded(group), " ".join(group.split()))
        members.setdefault(name, {}).update(dict.fromkeys([ticker] if ticker in alike else alike))

    grouped = {asset for group in members.values() for asset in group}
    if not grouped:
        raise InputError(f"{file.path}: it gives a group for none of the assets {listing(assets)}.")
    notices = list(table.notices)
    if loose := [asset for asset in assets if asset not in grouped]:
        message = f"{listing(loose)}: {file.path.name} has no group for these, so none limits them."
        notices.append(Notice("groups", message))
    return {name: tuple(sorted(members[name])) for name in sorted(members)}, notices


def with_members(strategy: Strategy, members: Members) -> Strategy:
    """With the file's members in its groups. "*" stands for each group that it does not name."""
    limits = strategy.constraints
    stated = {} if limits is None else named_groups(limits)
    if limits is None or not any(isinstance(group, FileGroup) for group in stated.values()):
        return strategy
    groups = {name: group for name, group in stated.items() if not isinstance(group, FileGroup)}
    unnamed = {_folded(name): name for name in members}
    wanted = {}
    for name, group in stated.items():
        in_file = unnamed.pop(_folded(name), None)
        if isinstance(group, FileGroup) and name != OTHERS:
            if in_file is None:
                raise _unknown(name, members)
            wanted[name] = members[in_file], group
    if isinstance(others := stated.get(OTHERS), FileGroup):
        wanted |= {name: (members[name], others) for name in unnamed.values() if members[name]}
    for name, (assets, group) in wanted.items():
        if assets:
            groups[name] = Group(assets, group.lower, group.upper)
        elif not group.lower <= 0.0 <= group.upper:
            raise InputError(
                f"constraints.groups.{name}: none of its tickers is among the study's assets, so "
                "its weight is 0, which its limits do not allow."
            )
    return replace(strategy, constraints=replace(limits, groups=groups))


def _unknown(name: str, members: Members) -> InputError:
    if _folded(name) in map(_folded, members):
        return InputError(f"constraints.groups.{name}: it is given twice. Keep one.")
    hint = suggest(name, members) or f" Its groups are {listing(members)}."
    return InputError(f"constraints.groups.{name}: the file has no such group.{hint}")


def _column(table: RawTable, ticker_column: int) -> int:
    """The one that the study names, or else the only one that can hold the groups."""
    if (stated := table.options.column) is not None:
        found = [table.find(stated)]
    elif (plain := table.find("group")) is not None:
        found = [plain]
    else:
        others = [j for j, name in enumerate(table.header) if name and j != ticker_column]
        found = [*([j for j in others if words.is_one_of(table.header[j], _GROUP)] or others)]
    if len(found) != 1 or found[0] is None:
        raise InputError(
            f"{table.path}: which column holds the groups? It has {listing(table.header)}. "
            'Write groups.file = { path = "...", column = "..." } with one of them.'
        )
    return found[0]


def _folded(name: str) -> str:
    """Other signs are kept, since the ratings AA+ and AA- differ."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name)).strip(" .").casefold()
