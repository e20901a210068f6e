"""The `[backtest]` table."""

from typing import Literal

from pydantic import Field, PositiveInt

from flows.settings.table import Table

Calendar = Literal["daily", "weekly", "monthly", "quarterly", "yearly"]


class Backtest(Table):
    """The keywords of `drcore.walk_forward`, and the baselines that join every study."""

    window: PositiveInt | Literal["expanding"] = Field(
        default=756, description='a positive number of rows or "expanding"'
    )
    min_window: PositiveInt | None = Field(default=None, description="a positive number of rows")
    rebalance: Calendar | PositiveInt = Field(
        default="monthly",
        description='"daily", "weekly", "monthly", "quarterly", "yearly" or a number of rows',
    )
    lag: int | None = Field(default=None, ge=0, description="a number of rows, 0 or more")
    cost_bps: float = Field(default=0.0, ge=0, description="a number of basis points, 0 or more")
    cost_aware: bool = Field(default=False, description="true or false")
    risk_free: float = Field(
        default=0.0, gt=-1, lt=1, description="an annual rate as a decimal, such as 0.02 for 2%"
    )
    periods_per_year: PositiveInt | None = Field(default=None, description="a count such as 252")
    level: float = Field(default=0.95, gt=0, lt=1, description="a level between 0 and 1")
    on_infeasible: Literal["raise", "hold"] = Field(
        default="raise", description='"raise" or "hold"'
    )
    baselines: list[str] = Field(
        default=["mean-variance", "min-variance", "equal-weight"],
        description='a list of models, such as ["equal-weight"], or []',
    )
