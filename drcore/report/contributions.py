"""Where the tail risk sits, as tables for a backtest's page and for a day's orders."""

import pandas as pd

from drcore.text import Marked, Table

_BAR = "background: linear-gradient(to left, #4F9BCB55 {0:.0%}, #0000 {0:.0%})"


def contribution_tables(parts: pd.DataFrame) -> dict[str, Table]:
    """By asset and, if there are groups, by group. The largest part is first."""
    if parts.empty:
        return {}
    parts = parts.sort_values("cvar", ascending=False, kind="stable")
    is_group = parts["kind"] == "group"
    total = float(parts["cvar"][~is_group].sum())

    def table(heading: str, rows: pd.DataFrame) -> Table:
        cells = [
            [name or "Uninvested cash", f"{weight:z.1%}", f"{cvar:z.3%}", _share(cvar, total)]
            for name, weight, cvar in zip(rows["name"], rows["weight"], rows["cvar"], strict=True)
        ]
        return [[heading, "Weight", "Part of the CVaR", "Share of the CVaR"], *cells]

    tables = {"risk-by-asset": table("Asset", parts[~is_group])}
    return tables | ({"risk-by-group": table("Group", parts[is_group])} if is_group.any() else {})


def _share(part: float, total: float) -> str:
    """A tail that holds no loss has no shares."""
    if total <= 0.0:
        return "n/a"
    return Marked(f"{part / total:z.1%}", _BAR.format(min(max(part / total, 0.0), 1.0)))
