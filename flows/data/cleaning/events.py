"""Move splits and dividends from dropped rows to the next kept row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import Notice
from flows.data.panel import Panel


def move_events(panel: Panel, start: pd.Timestamp) -> Panel:
    """Put the events since `start` on the table's rows. In a row, splits come before dividends."""
    if panel.splits is None and panel.dividends is None:
        return panel
    table = panel.table
    splits, dividends = _events(panel.splits, table, start), _events(panel.dividends, table, start)
    notices = [
        Notice(
            "late-event",
            f"{asset} has a {name} on {day:%Y-%m-%d}, after the last row: it is left out.",
            asset,
            day.date(),
        )
        for name, events in (("split", splits), ("dividend", dividends))
        for day, asset in events.loc[events["row"] == len(table), ["day", "asset"]].to_numpy()
    ]
    # A dividend that now follows a split is spread over the new shares.
    pairs = dividends.reset_index().merge(splits, on=["row", "column"], suffixes=("", "_split"))
    later = pairs[pairs["day_split"] > pairs["day"]].groupby("index")["value_split"].prod()
    dividends["value"] /= later.reindex(dividends.index, fill_value=1.0)
    panel = replace(
        panel,
        splits=None if panel.splits is None else _on_rows(splits, table, "prod"),
        dividends=None if panel.dividends is None else _on_rows(dividends, table, "sum"),
    )
    return panel.with_notices(notices)


def _events(source: pd.DataFrame | None, table: pd.DataFrame, start: pd.Timestamp) -> pd.DataFrame:
    """One line for each event, with the row and column of `table` to which it belongs."""
    source = table.iloc[:0] if source is None else source.loc[start:].reindex(columns=table.columns)
    values = source.to_numpy(dtype=float)
    rows, columns = np.nonzero(~np.isnan(values))
    return pd.DataFrame(
        {
            "day": source.index[rows],
            "asset": table.columns[columns],
            "value": values[rows, columns],
            "row": table.index.searchsorted(source.index[rows]),
            "column": columns,
        }
    )


def _on_rows(events: pd.DataFrame, table: pd.DataFrame, combine: str) -> pd.DataFrame:
    cells = events[events["row"] < len(table)].groupby(["row", "column"], as_index=False)
    combined = cells.agg({"value": combine})
    values = np.full(table.shape, np.nan)
    values[combined["row"], combined["column"]] = combined["value"]
    return pd.DataFrame(values, index=table.index, columns=table.columns, copy=False)
