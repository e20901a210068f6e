"""A source's prices or returns, with its closes, splits and dividends."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from drcore import Notice


@dataclass(frozen=True, eq=False)
class Panel:
    """Tables of dates by assets. Dates are local, sorted and unique. Gaps stay NaN until cleaning.

    Attributes:
        table: Adjusted prices, or returns, with NaN where an asset has no value.
        quotes: The closes at which shares really traded on each date, where those are known.
        splits: New shares for each old one on the day of a split, and otherwise NaN.
        dividends: Cash for each share held on an ex-date, and otherwise NaN.
        currency: Of all the prices and dividends, if known.
        origins: For each asset, where its values came from, such as "Adj Close".
        filled: True where cleaning filled a value of `table` in. Other values were observed.
        gains: A fund's capital gains, as a file lists them. Reading ends by adding them to
            `dividends`.
        own_events: For an asset whose events are not all in `splits` and `dividends`, the `split`
            and `dividend` columns that its file has. They serve only to check its prices.
    """

    table: pd.DataFrame
    notices: tuple[Notice, ...] = ()
    quotes: pd.DataFrame | None = None
    splits: pd.DataFrame | None = None
    dividends: pd.DataFrame | None = None
    currency: str | None = None
    origins: Mapping[str, str] = field(default_factory=dict)
    filled: pd.DataFrame | None = None
    gains: pd.DataFrame | None = None
    own_events: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def is_filled(self) -> pd.DataFrame:
        """`filled`, for each date and asset of the table."""
        if self.filled is None:
            return pd.DataFrame(False, self.table.index, self.table.columns)
        return self.filled.reindex(
            index=self.table.index, columns=self.table.columns, fill_value=False
        )

    @property
    def observed(self) -> pd.DataFrame:
        """The table without the values that were filled in."""
        return self.table if self.filled is None else self.table.mask(self.is_filled)

    @property
    def parts(self) -> dict[str, pd.DataFrame]:
        """Those of `quotes`, `splits`, `dividends` and `gains` that are known, by name."""
        parts = {name: getattr(self, name) for name in ("quotes", "splits", "dividends", "gains")}
        return {name: part for name, part in parts.items() if part is not None}

    def with_notices(self, notices: Iterable[Notice]) -> Self:
        """The panel with these notices after its own."""
        return replace(self, notices=(*self.notices, *notices))

    def with_parts(self, parts: Mapping[str, pd.DataFrame]) -> Self:
        """The panel with these parts and no others."""
        return replace(
            self,
            quotes=parts.get("quotes"),
            splits=parts.get("splits"),
            dividends=parts.get("dividends"),
            gains=parts.get("gains"),
        )

    def only(self, assets: Sequence[str]) -> Self:
        """These columns, in this order."""
        parts = {
            name: part[[asset for asset in assets if asset in part]]
            for name, part in self.parts.items()
        }
        return replace(self, table=self.table[list(assets)]).with_parts(parts)

    def without(self, columns: Sequence[str]) -> Self:
        """The other columns, less the rows on which only these have a value."""
        if not columns:
            return self
        rest = self.only([name for name in self.table.columns if name not in columns])
        theirs = self.table[list(columns)].notna().any(axis=1) & rest.table.isna().all(axis=1)
        return replace(rest, table=rest.table.loc[~theirs])

    def beside(self, other: "Panel") -> Self:
        """With the columns and notices of a panel that has the same dates."""
        return replace(
            self,
            table=self.table.join(other.table),
            notices=(*self.notices, *other.notices),
            filled=self.is_filled.join(other.is_filled),
        ).with_parts({name: part.join(other.parts[name]) for name, part in self.parts.items()})
