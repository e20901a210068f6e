"""A run's costs in words."""

from collections.abc import Iterator
from typing import Any

from drcore.evaluation import Setup
from drcore.problem import listed_values
from drcore.text import joined


def in_brief(setup: Setup) -> str:
    """Such as "5 bp", or "2 to 20 bp and fees"."""
    rate = f"{_span(setup.costs['bps'])} bp"
    return f"{rate} and fees" if any(_fees(setup)) else rate


def in_sentences(setup: Setup) -> Iterator[str]:
    """What is paid, what is not, and what no objective weighs."""
    costs = setup.costs
    if fees := list(_fees(setup)):
        yield f"Beside a cost in proportion to the value traded, an account pays {joined(fees)}."
    else:
        yield "Costs are in proportion to the value traded."
    borrowing = "" if _has(costs.get("short_fee")) else ", borrowing fee"
    yield f"There is no market impact{borrowing} or tax."
    if costs.get("order_fee"):
        yield "No objective weighs the fee for each order, even where it weighs the other costs."


def _fees(setup: Setup) -> Iterator[str]:
    costs = setup.costs
    if fee := costs.get("order_fee"):
        yield f"{fee:,.10g} for each order (on an opening capital of {costs['capital']:,.10g})"
    if _has(costs.get("short_fee")):
        yield f"{_span(costs['short_fee'], 100)}% a year on short positions"
    if spread := costs.get("borrow_spread"):
        yield f"{100 * spread:g}% a year above the risk-free rate on borrowed cash"


def _has(by_asset: Any) -> bool:
    return by_asset is not None and any(listed_values(by_asset))


def _span(by_asset: Any, scale: float = 1.0) -> str:
    """A table without "*" may leave some assets free."""
    values = [scale * value for value in listed_values(by_asset)] or [0.0]
    if isinstance(by_asset, dict) and "*" not in by_asset:
        return f"up to {max(values):g}"
    return " to ".join(dict.fromkeys(f"{end:g}" for end in (min(values), max(values))))
