"""A rebalance as text and as one page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drcore.backtest import orders_of
from drcore.report.contributions import contribution_tables
from drcore.report.render import RunInfo, render
from drcore.text import Table, number, percent

# The track record is drawn as SVG in a box of this size: one line needs no chart library.
_WIDTH, _HEIGHT = 1000, 160
# A shadow price is per unit of the limit. This makes it basis points per percentage point.
_BASIS_POINTS_PER_POINT = 100
_MONEY, _PERCENT = "z,.2f", "z.2%"
_WITHOUT_ORDERS = {
    "in-band": "No orders: every weight is within the band",
    "held": "No orders: no portfolio meets the constraints",
}


@dataclass(frozen=True, eq=False)
class RebalanceView:
    """A set of orders as its page reads it. docs/formats.md describes each part."""

    facts: Mapping[str, Any]
    positions: pd.DataFrame
    record: "pd.Series[float] | None"  # a paper account's wealth
    currency: str | None


def rebalance_page(view: RebalanceView, run: RunInfo) -> str:
    facts = view.facts
    floors = [row for row in facts["binding"] if row["constraint"] == "lower" and not row["limit"]]
    return render(
        "rebalance.html.jinja",
        run=run,
        facts=facts,
        description=describe_rebalance(view),
        horizon=_horizon(facts),
        orders=orders_table(view),
        positions=_positions_table(view),
        risk=contribution_tables(pd.DataFrame(facts.get("contributions", []))),
        limits=_binding_table([row for row in facts["binding"] if row not in floors]),
        floors=_binding_table(floors),
        record=None if view.record is None else _record(view.record),
    )


def describe_rebalance(view: RebalanceView) -> str:
    """The date and the account, what is to be traded, and what that does to risk."""
    facts, trades = view.facts, view.positions["trade"]
    currency = f" {view.currency}" if view.currency else ""
    account = "a paper account" if facts["paper"] else "an account"
    action = _WITHOUT_ORDERS.get(facts["status"], "No orders: no trade would come closer")
    if trades.any():
        action = (
            f"{int((trades < 0).sum())} to sell and {int((trades > 0).sum())} to buy, "
            f"at an expected cost of {number(facts['cost'], _MONEY)}{currency}"
        )
    before, after = (number(facts[key], _PERCENT) for key in ("cvar_before", "cvar_after"))
    return (
        f"{facts['strategy']} at the close of {facts['date']}, "
        f"on {account} of {number(facts['wealth'], _MONEY)}{currency}.\n"
        f"{action}. That leaves {number(facts['cash_after'], _MONEY)} in cash.\n"
        f"CVaR at {percent(facts['level'])}, {_horizon(facts)}: {before} before, {after} after."
        f"{_forecast(facts)}"
    )


def _forecast(facts: Mapping[str, Any]) -> str:
    if facts.get("cvar_calibrated") is None:  # unknown, or not in an older run
        return ""
    var, cvar = (number(facts[key], _PERCENT) for key in ("var_calibrated", "cvar_calibrated"))
    return f"\nCalibrated forecast after the orders: a VaR of {var} and a CVaR of {cvar}."


def orders_table(view: RebalanceView) -> Table:
    """A header, then a row for each order, as in orders.csv."""
    rows = [
        [
            str(ticker),
            order["side"],
            _shares(order["quantity"]),
            number(order["price"], ",.2f" if order["price"] >= 1 else ".4g"),
            number(order["value"], _MONEY),
            number(order["cost"], _MONEY),
        ]
        for ticker, order in orders_of(view.positions).iterrows()
    ]
    return [["Ticker", "Side", "Quantity", "Price", "Value", "Cost"], *rows]


def _positions_table(view: RebalanceView) -> Table:
    facts, positions = view.facts, view.positions
    weights = positions[["weight_before", "target", "weight_after"]]
    is_shown = positions[["shares_before", "shares_after"]].any(axis=1) | (
        positions["target"].round(4) != 0.0
    )
    rows = [
        [
            str(ticker),
            _shares(row["shares_before"]),
            _shares(row["shares_after"]),
            *(number(weight, _PERCENT) for weight in row[weights.columns]),
        ]
        for ticker, row in positions[is_shown].sort_values("target", ascending=False).iterrows()
    ]
    amounts = (number(facts[key], _MONEY) for key in ("cash_before", "cash_after"))
    cash = ["Cash", *amounts, *(number(weight, _PERCENT) for weight in 1.0 - weights.sum())]
    header = ["Ticker", "Shares before", "Shares after", "Weight before", "Target", "Weight after"]
    return [header, *rows, cash]


def _binding_table(binding: list[Mapping[str, Any]]) -> Table:
    def label(row: Mapping[str, Any]) -> str:
        if row["asset"] is None:
            return str(row["constraint"])
        side = "at most" if row["constraint"] == "upper" else "at least"
        return f"{row['asset']} {side} {percent(row['limit'])}"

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
        "opening": number(wealth.iloc[0], _MONEY),
        "growth": number(wealth.iloc[-1] / wealth.iloc[0] - 1.0, _PERCENT),
        "drawdown": number((1.0 - wealth / wealth.cummax()).max(), _PERCENT),
        "low": number(low, _MONEY),
        "high": number(high, _MONEY),
        "box": f"0 0 {_WIDTH} {_HEIGHT}",
        "points": points if len(wealth) > 1 else "",
    }


def _horizon(facts: Mapping[str, Any]) -> str:
    return "per period" if facts["horizon"] == 1 else f"over {facts['horizon']} periods"


def _shares(count: float) -> str:
    return f"{count:z,.6f}".rstrip("0").rstrip(".")
