"""The limits on a portfolio, as the user states them."""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.errors import InputError

PerAsset = ArrayLike | Mapping[Any, float]
"""A number, a sequence in the assets' order, or a mapping or Series by name."""

BY_LEVEL = ("max_cvar", "max_cdar", "max_tracking_cvar")
"""The constraints that hold a limit for each level."""


@dataclass(frozen=True)
class Group:
    """Limits on the summed weight of some assets, given by name or, for arrays, by position."""

    assets: Sequence[Hashable]
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        if isinstance(self.assets, str | Mapping) or not isinstance(self.assets, Iterable):
            raise InputError(f"assets: expected a list of assets, got {self.assets!r}.")
        members = tuple(self.assets)
        if not members or not all(isinstance(member, Hashable) for member in members):
            raise InputError(f"assets: expected one or more names, got {list(members)!r}.")
        object.__setattr__(self, "assets", members)
        lower = checks.number("lower", self.lower, infinite=True, below=math.inf)
        upper = checks.number("upper", self.upper, infinite=True, above=-math.inf)
        if lower > upper:
            raise InputError(f"lower: {lower:g} is above the upper limit {upper:g}.")


@dataclass(frozen=True)
class Constraints:
    """Limits on the weights x. The default is long-only and fully invested.

    Attributes:
        lower, upper: Bounds on each weight; they may be infinite. In a mapping, "*" stands for the
            assets not named, which otherwise keep the default.
        budget: The sum of the weights, or None for any sum.
        A, b: General limits `A @ x <= b`. Rows are sequences or mappings by name; a DataFrame's
            columns are names, and a Series `b` is matched to its index.
        min_return: A floor on the expected return, per scenario period.
        groups: Limits on named groups of assets.
        max_turnover: A limit on half the sum of the changes from the present holdings, which is
            one-way turnover. The first purchase is exempt.
        max_cvar: Limits on the CVaR per scenario period by level, such as `{0.95: 0.02}`.
        max_gross: A limit on the sum of the absolute weights: 1.6 for 130/30. Cash does not count.
        max_cdar: Limits on the CDaR by level. That of level 1 is the largest drawdown.
        max_tracking_cvar: Limits on the CVaR of the return less the benchmark's, as `max_cvar`.
        max_assets: At most this many weights are not zero. Cash does not count.
        min_position: A weight, long or short, is zero or at least this in size. Cash is exempt.
        max_nodes: How many problems the search for those two may solve, before it settles for the
            best portfolio so far. By default it depends on their size.
    """

    lower: PerAsset = 0.0
    upper: PerAsset = 1.0
    budget: float | None = 1.0
    A: pd.DataFrame | ArrayLike | Sequence[Mapping[Any, float]] | None = None
    b: ArrayLike | None = None
    min_return: float | None = None
    _: KW_ONLY
    groups: Mapping[str, Group | Mapping[str, Any]] | None = None
    max_turnover: float | None = None
    max_cvar: Mapping[float, float] | Mapping[str, float] | None = None
    max_gross: float | None = None
    max_cdar: Mapping[float, float] | Mapping[str, float] | None = None
    max_tracking_cvar: Mapping[float, float] | Mapping[str, float] | None = None
    max_assets: int | None = None
    min_position: float | None = None
    max_nodes: int | None = None

    def __post_init__(self) -> None:
        checks.widen(self)
        for name in ("lower", "upper"):
            check_per_asset(name, getattr(self, name), infinite=True)
        for name in ("budget", "min_return", "max_turnover", "max_gross", *BY_LEVEL):
            if getattr(self, name) is False:  # how TOML says None
                object.__setattr__(self, name, None)
        for name, least in (
            ("budget", None),
            ("min_return", None),
            ("max_turnover", 0.0),
            ("max_gross", 0.0),
        ):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), at_least=least)
        self._check_position_limits()
        general_rows(self)
        named_groups(self)
        for name in BY_LEVEL:
            if getattr(self, name) is not None:
                cvar_limits(self, name)

    def _check_position_limits(self) -> None:
        for name in ("max_assets", "min_position", "max_nodes"):
            if (value := getattr(self, name)) is None or value is False:
                object.__setattr__(self, name, None)
            elif name == "min_position":
                checks.number(name, value, at_least=0.0)
            else:
                object.__setattr__(self, name, checks.whole(name, value, at_least=1))


def cvar_limits(constraints: Constraints, name: str = "max_cvar") -> dict[float, float]:
    """The limit at each level. A level may be text, as every key of a study is."""
    if (given := getattr(constraints, name)) is None:
        return {}
    if not isinstance(given, Mapping) or any(
        isinstance(limit, Mapping) for limit in given.values()
    ):
        raise InputError(
            f"{name}: expected limits by level, such as {{0.95: 0.02}}. In a study the level "
            f'goes in quotes: {name} = {{ "0.95" = 0.02 }}.'
        )
    limits: dict[float, float] = {}
    for key, limit in given.items():
        digits = isinstance(key, str) and key.replace(".", "", 1).isdecimal()
        number = float(key) if digits else key
        level = checks.level(f"{name}: a level", number, may_be_one=name == "max_cdar")
        if level in limits:
            raise InputError(f"{name}: the level {level} is given twice.")
        limits[level] = checks.number(f"{name}.{level}", limit)
    return limits


def named_groups(constraints: Constraints) -> dict[str, Group]:
    """The groups, however they were written."""
    groups = constraints.groups
    if groups is not None and not isinstance(groups, Mapping):
        raise InputError(f"groups: expected a mapping of names to groups, got {groups!r}.")
    return {
        name: checks.from_settings(Group, group, f"groups.{name}")
        for name, group in (groups or {}).items()
    }


def general_rows(constraints: Constraints) -> list[tuple[str, PerAsset, float]]:
    """The name, coefficients and limit of each row of `A @ x <= b`."""
    matrix, limits = constraints.A, constraints.b
    if matrix is None or limits is None:
        if matrix is not None or limits is not None:
            raise InputError("A: give both A and b, or neither.")
        return []
    rows: list[tuple[Hashable, Any]]
    if isinstance(matrix, pd.DataFrame):
        if not matrix.index.is_unique:
            raise InputError("A: its rows' labels repeat. Give each row a label of its own.")
        rows = list(matrix.iterrows())
        if isinstance(limits, pd.Series) and not limits.index.equals(matrix.index):
            if not limits.index.is_unique or set(limits.index) != set(matrix.index):
                raise InputError("b: its labels are not those of the rows of A.")
            limits = limits.reindex(matrix.index)
    elif isinstance(matrix, Collection) and not isinstance(matrix, str | Mapping | pd.Series):
        rows = list(enumerate(matrix))
    else:
        raise InputError(f"A: expected a list of rows, got {matrix!r}.")
    values = checks.numbers("b", limits).ravel()
    if len(values) != len(rows):
        raise InputError(f"b: A has {len(rows)} rows, but b has {len(values)} limits.")
    for label, row in rows:
        if not isinstance(row, Iterable):
            raise InputError(f"A: expected a list of rows, such as [[1, 0, 1]]; got {row!r}.")
        check_per_asset(f"A[{label}]", row, infinite=False)
    return [
        (f"A[{label}]", row, float(limit)) for (label, row), limit in zip(rows, values, strict=True)
    ]


def check_per_asset(name: str, values: Any, *, infinite: bool) -> None:
    """Refuse what is not a number, or one for each asset."""
    if isinstance(values, float):
        checks.number(name, values, infinite=infinite)
    elif isinstance(values, Mapping | pd.Series):
        if isinstance(values, pd.Series) and not values.index.is_unique:
            raise InputError(f"{name}: an asset is named more than once.")
        for asset, value in values.items():
            checks.number(f"{name}.{asset}", value, infinite=infinite)
    elif checks.numbers(name, values, infinite=infinite).ndim > 1:
        raise InputError(f"{name}: expected a number, or one for each asset.")


def listed_values(by_asset: Any) -> list[float]:
    """The numbers in a setting by asset, however it was written."""
    if isinstance(by_asset, float):
        return [by_asset]
    values = list(dict(by_asset).values()) if hasattr(by_asset, "items") else by_asset
    return [float(value) for value in np.ravel(values)]
