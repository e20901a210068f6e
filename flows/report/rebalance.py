"""A rebalance as text and as one page."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flows.report.render import render, write_page
from flows.store import Run

# The track record is drawn as SVG in a box of this size: one line needs no chart library.
_WIDTH, _HEIGHT = 1000, 160
# A shadow price is per unit of the limit. This makes it basis points per percentage point.
_BASIS_POINTS_PER_POINT = 100
_WITHOUT_ORDERS = {
    "in-band": "No orders: every weight is within the band",
    "held": "No orders: no portfolio meets the constraints",
}


def write_rebalance_report(run: Run) -> Path:
    facts = run.manifest["rebalance"]
    floors = [row for row in facts["binding"] if row["constraint"] == "lower" and not row["limit"]]
    page = render(
        "rebalance.html.jinja",
        run=run,
        facts=facts,
        description=describe_rebalance(run),
        horizon=_horizon(facts),
        orders=orders_table(run),
        positions=_positions_table(run),
        limits=_binding_table([row for row in facts["binding"] if row not in floors]),
        floors=_binding_table(floors),
        record=_record(run.table("record")["wealth"]) if facts["paper"] else None,
    )
    write_page(run.report, page)
    return run.report


def describe_rebalance(run: Run) -> str:
    """The date and the account, what is to be traded, and what that does to risk."""
    facts, trades = run.manifest["rebalance"], run.table("positions")["trade"]
    currency = f" {code}" if (code := run.manifest["data"]["currency"]) else ""
    account = "a paper account" if facts["paper"] else "an account"
    action = _WITHOUT_ORDERS.get(facts["status"], "No orders: no trade would come closer")
    if trades.any():
        action = (
            f"{int((trades < 0).sum())} to sell and {int((trades > 0).sum())} to buy, "
            f"at an expected cost of {_money(facts['cost'])}{currency}"
        )
    return (
        f"{facts['strategy']} at the close of {facts['date']}, "
        f"on {account} of {_money(facts['wealth'])}{currency}.\n"
        f"{action}. That leaves {_money(facts['cash_after'])} in cash.\n"
        f"CVaR at {facts['level'] * 100:g}%, {_horizon(facts)}: "
        f"{_percent(facts['cvar_before'])} before, {_percent(facts['cvar_after'])} after."
    )


def orders_table(run: Run) -> list[list[str]]:
    """A header, then a row for each order, as in orders.csv."""
    positions = run.table("positions")
    traded = positions[positions["trade"] != 0.0]
    traded = traded.assign(sell=traded["trade"] < 0, value=traded["trade"].abs() * traded["price"])
    rows = [
        [
            str(ticker),
            "sell" if row["sell"] else "buy",
            _shares(abs(row["trade"])),
            f"{row['price']:,.2f}" if row["price"] >= 1 else f"{row['price']:.4g}",
            _money(row["value"]),
            _money(row["cost"]),
        ]
        for ticker, row in traded.sort_values(["sell", "value"], ascending=False).iterrows()
    ]
    return [["Ticker", "Side", "Quantity", "Price", "Value", "Cost"], *rows]


def _positions_table(run: Run) -> list[list[str]]:
    facts, positions = run.manifest["rebalance"], run.table("positions")
    weights = positions[["weight_before", "target", "weight_after"]]
    is_shown = positions[["shares_before", "shares_after"]].any(axis=1) | (
        positions["target"].round(4) != 0.0
    )
    rows = [
        [
            str(ticker),
            _shares(row["shares_before"]),
            _shares(row["shares_after"]),
            *map(_percent, row[weights.columns]),
        ]
        for ticker, row in positions[is_shown].sort_values("target", ascending=False).iterrows()
    ]
    amounts = (_money(facts[key]) for key in ("cash_before", "cash_after"))
    cash = ["Cash", *amounts, *map(_percent, 1.0 - weights.sum())]
    header = ["Ticker", "Shares before", "Shares after", "Weight before", "Target", "Weight after"]
    return [header, *rows, cash]


def _binding_table(binding: list[Mapping[str, Any]]) -> list[list[str]]:
    def label(row: Mapping[str, Any]) -> str:
        if row["asset"] is None:
            return str(row["constraint"])
        side = "at most" if row["constraint"] == "upper" else "at least"
        return f"{row['asset']} {side} {row['limit'] * 100:g}%"

    rows = [[label(row), f"{row['price'] * _BASIS_POINTS_PER_POINT:.3g}"] for row in binding]
    return [["Constraint", "Cost, in basis points per point"], *rows]


def _record(wealth: "pd.Series[float]") -> dict[str, str]:
    """Wealth before each day's trades, as figures and as the points of a line."""
    low, high = wealth.min(), wealth.max()
    across = np.linspace(0, _WIDTH, len(wealth))
    down = _HEIGHT * (high - wealth) / (high - low) if high > low else 0 * wealth + _HEIGHT / 2
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True))
    return {
        "start": f"{wealth.index[0]:%Y-%m-%d}",
        "opening": _money(wealth.iloc[0]),
        "growth": _percent(wealth.iloc[-1] / wealth.iloc[0] - 1.0),
        "drawdown": _percent((1.0 - wealth / wealth.cummax()).max()),
        "low": _money(low),
        "high": _money(high),
        "box": f"0 0 {_WIDTH} {_HEIGHT}",
        "points": points if len(wealth) > 1 else "",
    }


def _horizon(facts: Mapping[str, Any]) -> str:
    return "per period" if facts["horizon"] == 1 else f"over {facts['horizon']} periods"


def _money(amount: float) -> str:
    return f"{amount:z,.2f}"


def _percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:z.2%}"


def _shares(count: float) -> str:
    return f"{count:z,.6f}".rstrip("0").rstrip(".")
