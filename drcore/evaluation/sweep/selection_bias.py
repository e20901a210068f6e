"""Selection bias: how much of the best trial's lead comes from picking it with hindsight."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from drcore.stats import choose_from_past, deflated_sharpe, overfitting, performance
from drcore.stats.measures import NO_VARIATION
from drcore.stats.selection import BLOCKS, FEWEST_PERIODS

# Returns this close differ by the solver's tolerance only.
_SAME_RETURN = 1e-8
# A history too short for a choice each year is cut into this many parts.
_FEWEST_PARTS = 4
# Trials may differ in lag. With one period, no choice trades at the close that it was made on.
_LAG = 1


@dataclass(frozen=True, eq=False)
class SelectionBias:
    """Figures and tables by name, as docs/formats.md describes them."""

    figures: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]


def selection_bias(
    returns: pd.DataFrame, risk_free: "pd.Series[float]", periods_per_year: float, level: float
) -> SelectionBias:
    """A figure that the sweep cannot give is None, and `note` says why."""
    figures: dict[str, Any] = dict.fromkeys(("deflated_sharpe", "pbo", "past_only", "note"))
    if note := _why_no_test(returns.sub(risk_free, axis=0)):
        return SelectionBias(figures | {"note": note}, {})
    figures["deflated_sharpe"] = asdict(deflated_sharpe(returns, periods_per_year, risk_free))
    if note := _why_no_choice(returns):
        return SelectionBias(figures | {"note": note}, {})
    ranked = overfitting(returns, risk_free)
    figures["pbo"] = {"probability": ranked.probability, "blocks": BLOCKS}
    every = max(min(round(periods_per_year), len(returns) // _FEWEST_PARTS), 2)
    followed = choose_from_past(returns, every, risk_free, lag=_LAG)

    def measured(earned: "pd.Series[float]") -> dict[str, float]:
        return performance(earned.loc[followed.index[0] :], periods_per_year, risk_free, level)

    fixed = {str(name): measured(earned) for name, earned in returns.items()}
    ranking = sorted(fixed, key=lambda name: -np.nan_to_num(fixed[name]["sharpe"]))
    best, median = ranking[0], ranking[len(ranking) // 2]
    figures["past_only"] = {
        "every": every,
        "lag": _LAG,
        "start": followed.index[0],
        "switches": int((followed["trial"] != followed["trial"].shift()).sum()) - 1,
        "best": best,
        "median": median,
        "metrics": {
            "past_only": measured(followed["return"]),
            "best": fixed[best],
            "median": fixed[median],
        },
    }
    return SelectionBias(
        figures, {"past_only": followed, "splits": pd.DataFrame({"logit": ranked.logits})}
    )


def _why_no_test(excess: pd.DataFrame) -> str:
    if len(excess) < FEWEST_PERIODS:
        return f"The tests need {FEWEST_PERIODS} periods, and the trials share {len(excess)}."
    if excess.to_numpy().std(axis=0).max() <= NO_VARIATION:
        return "No trial took any risk, so none has a Sharpe ratio to test."
    return ""


def _why_no_choice(returns: pd.DataFrame) -> str:
    if len(returns.columns) == 1:
        return "Only one trial was completed, so there is no choice to test."
    if np.ptp(returns.to_numpy(), axis=1).max() <= _SAME_RETURN:
        return "All trials have the same returns, so there is no choice to test."
    return ""
