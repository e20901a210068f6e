"""A file's totals must be the sums of its rows, or some row was missed or counted twice."""

import math
from collections.abc import Iterator, Mapping, Sequence

from drcore import InputError, Notice
from flows.pipelines.rebalance.holdings.read import Holdings
from flows.pipelines.rebalance.holdings.rows import Row

# Room for accrued interest and dividends, which a total may include without a row.
TOTAL_TOLERANCE = 0.005


def check_totals(
    holdings: Holdings, prices: Mapping[Row, float], price_tolerance: float
) -> Iterator[Notice]:
    """`prices` are ours, and value the rows that the file does not."""
    rows, file = holdings.rows, holdings.file
    worth = {row: _worth(row, holdings, prices) for row in rows if row.kind != "total"}
    tolerance = file.total_tolerance or TOTAL_TOLERANCE
    if any(row.value is None and row.price is None for row in prices):
        tolerance = max(tolerance, price_tolerance)
    for position, row in enumerate(rows):
        if row.kind != "total" or not (row.value and row.value.amount):
            continue
        total = holdings.converter.convert(row.value) or math.nan
        sums = [math.fsum(worth[part] for part in run) for run in _runs(rows, position)]
        if holdings.cash and not any(other.kind == "cash" for other in rows):
            sums.append(math.fsum(worth.values()) + holdings.cash)
        misses = [abs(each / total - 1.0) for each in sums]
        if any(miss <= tolerance for miss in misses):
            continue
        if any(map(math.isnan, misses)):
            message = f"{row.where}: this total is not checked: a row lacks a value or a rate."
            yield Notice("unchecked-holding", message)
            continue
        wide = math.ceil(1000 * min(misses) + 1e-6) / 1000
        raise InputError(
            f"No orders: {row.where}: the total is {total:,.2f}, but the rows add up to "
            f"{sums[0]:,.2f}. A row may be missing or stand twice: download the file again. If "
            f"the total includes something else, set `total_tolerance = {wide}` under "
            "live.holdings."
        )


def _worth(row: Row, holdings: Holdings, prices: Mapping[Row, float]) -> float:
    """NaN if it is not known."""
    convert, quantity = holdings.converter.convert, row.quantity or 0.0
    if row.value:
        value = convert(row.value)
        return math.nan if value is None else -abs(value) if quantity < 0.0 else value
    if row.kind == "cash" or not quantity:
        return quantity * (holdings.file.scale or 1.0)
    return quantity * (convert(row.price) or prices.get(row, math.nan))


def _runs(rows: Sequence[Row], position: int) -> Iterator[list[Row]]:
    """The sets of rows that the total at `position` may sum, the whole file first."""
    total = rows[position]
    edges = [i for i, row in enumerate(rows) if row.kind == "total"]
    stop = min((edge for edge in edges if edge > position), default=len(rows))
    above = rows[max((edge for edge in edges if edge < position), default=0) : position]
    named = total.label.split()
    spans = [
        rows,
        *(rows[start:position] for start in (0, *edges) if start < position),
        *([rows[position:stop]] if edges[0] == 0 else []),
        [row for row in above if row.table is total.table and row.section == total.section],
        *(
            [row for row in rows if row[role] and (row[role] == total[role] or row[role] in named)]
            for role in ("account", "currency", "type", "ticker")
        ),
    ]
    for span in spans:
        for kinds in (("position", "other", "cash"), ("position", "cash"), ("position", "other")):
            if (run := [row for row in span if row.kind in kinds]) or span is rows:
                yield run
