"""The `[sweep]` table."""

import math
from collections.abc import Mapping
from typing import Any, Self

from pydantic import ConfigDict, Field, PositiveInt, field_validator

from drcore import InputError
from flows.study.document import by_name
from flows.study.table import Table

LOCAL = "local"
# Every trial's returns are held in memory and stored in one table, and each has a row in a report.
MAX_TRIALS = 1_000


class Sweep(Table):
    """A grid of settings, and where its trials run."""

    model_config = ConfigDict(ser_json_inf_nan="constants")  # a bound in the grid may be infinite

    strategy: str | None = Field(default=None, description="a strategy's name, in quotes")
    grid: dict[str, list[Any]] = Field(
        description="a table [sweep.grid] with lines such as loss_slope = [1.5, 2.25]"
    )
    dask: str | None = Field(
        default=None,
        pattern=rf"^({LOCAL}|(tcp|tls)://[^\s/]+:\d{{1,5}})$",
        description=f'"{LOCAL}", or a scheduler\'s address such as "tcp://127.0.0.1:8786"',
    )
    workers: PositiveInt | None = Field(default=None, description="a number of workers, 1 or more")

    @classmethod
    def parse(cls, table: Mapping[str, Any], where: str) -> Self:
        for key, value in table.items():
            if key not in cls.model_fields and isinstance(value, list):
                raise InputError(f"{where}.{key}: the values to try belong under [{where}.grid].")
        sweep = super().parse(table, where)
        if sweep.workers and sweep.dask not in (None, LOCAL):
            raise InputError(f"{where}.workers: a scheduler has its own workers. Remove this key.")
        return sweep

    @field_validator("grid", mode="before")
    @classmethod
    def _flatten(cls, table: object) -> object:
        """TOML reads `backtest.window = [...]` as a table in a table; in quotes it is one key."""
        if not isinstance(table, Mapping):
            return table
        grid = by_name(table, "grid")
        for path, values in grid.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"grid.{path}: expected a list of values to try, got {values!r}.")
        if not grid:
            raise InputError("it is empty. Add a line such as loss_slope = [1.5, 2.25].")
        if (trials := math.prod(map(len, grid.values()))) > MAX_TRIALS:
            raise InputError(
                f"it makes {trials:,} trials, and the limit is {MAX_TRIALS:,}. Try fewer values."
            )
        return grid
