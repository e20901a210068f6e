"""The `[backtest]` table."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, PositiveInt, field_validator

from flows.study.costs import refuse_decimal_bps
from flows.study.side_files import Rate, TableFile
from flows.study.table import Date, Table, Ticker

Calendar = Literal["daily", "weekly", "monthly", "quarterly", "yearly"]

# Far beyond any data, and small enough to be added to a row's number.
_MOST_LAG = 1_000_000


class Backtest(Table):
    """The keywords of `drcore.walk_forward`, what they are read from, and what runs beside it."""

    window: PositiveInt | Literal["expanding"] = Field(
        default=756, description='a positive number of rows or "expanding"'
    )
    min_window: PositiveInt | None = Field(default=None, description="a positive number of rows")
    rebalance: Calendar | PositiveInt = Field(
        default="monthly",
        description='"daily", "weekly", "monthly", "quarterly", "yearly" or a number of rows',
    )
    lag: int | None = Field(
        default=None, ge=0, le=_MOST_LAG, description="a number of rows, 0 or more"
    )
    cost_bps: float = Field(
        default=0.0, ge=0, lt=10_000, description="a number of basis points, such as 5"
    )
    cost_aware: bool = Field(default=False, description="true or false")
    band: float = Field(default=0.0, ge=0, lt=1, description="a weight, such as 0.02")
    start: Date | None = Field(default=None, description="a date such as 2000-01-31")
    risk_free: Annotated[float, Field(gt=-1, lt=1)] | Rate = Field(
        default=0.0,
        description="an annual rate as a decimal, such as 0.02 for 2%, or a table such as "
        '{ ticker = "^IRX", kind = "annual-percent" }',
    )
    membership: TableFile | None = Field(default=None, description="a path, in quotes")
    benchmark: Ticker | None = Field(default=None, description='a ticker, such as "SPY"')
    periods_per_year: PositiveInt | None = Field(default=None, description="a count such as 252")
    level: float = Field(default=0.95, gt=0, lt=1, description="a level such as 0.95")
    on_infeasible: Literal["raise", "hold"] = Field(
        default="raise", description='"raise" or "hold"'
    )
    baselines: list[str] = Field(
        default=["mean-variance", "min-variance", "equal-weight"],
        description='a list of models, such as ["equal-weight"], or []',
    )
    matched: bool = Field(default=True, description="true or false")
    compare_with: str | None = Field(default=None, description="a strategy's name, in quotes")

    @field_validator("cost_bps")
    @classmethod
    def _refuse_decimal_costs(cls, cost: float) -> float:
        return refuse_decimal_bps(cost)

    @field_validator("risk_free", mode="before")
    @classmethod
    def _parse_rate(cls, value: object) -> object:
        return Rate.parse(value, "risk_free") if isinstance(value, Mapping) else value

    @field_validator("membership", mode="before")
    @classmethod
    def _parse_membership(cls, value: object) -> object:
        return TableFile.given(value, "membership")
