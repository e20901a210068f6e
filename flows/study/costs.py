"""The `[costs]` table, whose keys are the fields of `drcore.Costs`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from drcore import Costs, InputError
from drcore.checks import from_settings
from drcore.problem import listed_values
from flows.study.document import by_name

# No market is this cheap, and 0.0005 is how 5 basis points look as a decimal.
_LEAST_COST_BPS = 0.01


def parse_costs(table: Mapping[str, Any], cost_bps: float) -> Costs:
    """`cost_bps` is the short form of `bps`, from `[backtest]`."""
    settings = {key: by_name(value, f"costs.{key}") for key, value in table.items()}
    costs = from_settings(Costs, settings, "costs")
    if "bps" not in settings:
        return replace(costs, bps=cost_bps)
    if cost_bps and cost_bps != costs.bps:
        raise InputError("backtest.cost_bps: it is short for costs.bps. Keep only one of the two.")
    try:
        for bps in listed_values(costs.bps):
            refuse_decimal_bps(bps)
    except InputError as error:
        raise InputError(f"costs.bps: {error}") from None
    return costs


def refuse_decimal_bps(cost: float) -> float:
    if 0 < cost < _LEAST_COST_BPS:
        raise InputError(
            f"{cost:g} basis points is next to nothing. "
            f"For {100 * cost:g}% of the value traded, write {10_000 * cost:g}."
        )
    return cost
