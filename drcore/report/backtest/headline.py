"""The first screen's picture: the tail loss that each strategy saved, with its interval."""

from typing import Any

import numpy as np
import pandas as pd

from drcore.evaluation.verdict import SIGNIFICANCE, less_or_more, opponent_of
from drcore.report.backtest.view import View

# The widest interval ends this far from the middle, in percent of the picture's width.
_REACH = 46.0
_FIGURES = (
    ("Tail loss", "cvar", "z.2%"),
    ("Return a year", "cagr", "z.2%"),
    ("Turnover a year", "turnover", ".0%"),
)


def picture(view: View) -> dict[str, Any] | None:
    """A row for each strategy, with its places on a common scale whose zero is in the middle."""
    table = view.headline.dropna(subset="saved")
    if table.empty:
        return None
    widest = float(np.nanmax(np.abs(table[["saved", "low", "high"]].to_numpy(dtype=float)))) or 1.0
    horizons = set(table["horizon"])
    rows = []
    for name, row in table.iterrows():
        is_tested = pd.notna(row["p_adjusted"])
        low, high = (row[key if is_tested else "saved"] for key in ("low", "high"))
        finding = "too wide for chance" if row["p_adjusted"] < SIGNIFICANCE else "could be chance"
        span = f" over {view.setup.span(row['horizon'])}" if len(horizons) > 1 else ""
        rows.append(
            {
                "name": name,
                "opponent": opponent_of(row),
                "colour": view.styles[str(name)]["color"],
                "at": f"{50.0 + _REACH * row['saved'] / widest:.1f}%",
                "left": f"{50.0 + _REACH * low / widest:.1f}%",
                "width": f"{_REACH * (high - low) / widest:.1f}%",
                "is_detected": row["p_adjusted"] < SIGNIFICANCE,
                "saved": (less_or_more(row["saved"]) if row["saved"] else "The same") + span,
                "finding": finding if is_tested else "not tested",
                "figures": [
                    (label, format(row[key], spec), format(row[f"opponent_{key}"], spec))
                    for label, key, spec in _FIGURES
                ],
            }
        )
    return {
        "tail": view.setup.tail(horizons.pop()) if len(horizons) == 1 else "the tail",
        "rows": rows,
        "has_matched": table["is_matched"].any(),
    }
