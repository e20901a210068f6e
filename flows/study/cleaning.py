"""The keys of `[data]` that say how values are checked and aligned."""

from typing import Literal

from pydantic import Field

from flows.study.table import Table

OnFault = Literal["raise", "repair", "accept"]
_CHOICES = '"raise", "repair" or "accept"'


class Cleaning(Table):
    """How a table is checked and aligned, whatever its source."""

    on_unit_switch: OnFault = Field(default="raise", description=_CHOICES)
    on_bad_adjustment: OnFault = Field(default="accept", description=_CHOICES)
    on_spike: OnFault = Field(default="accept", description=_CHOICES)
    max_fill: int | None = Field(default=None, ge=0, description="a number of rows, 0 or more")
    resample: Literal["weekly", "monthly"] | None = Field(
        default=None, description='"weekly" or "monthly"'
    )
