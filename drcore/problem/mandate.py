"""Constraints matched to a list of assets: arrays for the engine, names for the user."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats, Ints
from drcore.engine.certificate import violation
from drcore.engine.kinks import NO_KINKS, OBJECTIVE, Kinks
from drcore.engine.problem import Region
from drcore.errors import InputError
from drcore.problem.constraints import Constraints, PerAsset, general_rows, named_groups
from drcore.problem.scenario_set import ScenarioSet

BUDGET, MIN_RETURN, MAX_TURNOVER = "budget", "min_return", "max_turnover"
MAX_GROSS = "max_gross"
BORROWING = "borrowing"  # a row that keeps cash on one side of zero, and is no limit of the user's
AUXILIARY = "auxiliary"  # the label of a row that defines an extra variable, and is no limit

# A mean below this share of the typical return is zero but for rounding, as after demeaning.
_ROUNDING = 1e-13
# A limit this many times the budget stands for none: people write 1e12 where they mean infinity.
_VAST = 1e5


class Shortfalls(NamedTuple):
    """Extra variables, each max(point - x, 0) for the weight x of one asset."""

    assets: Ints
    points: Floats


_NO_SHORTFALLS = Shortfalls(np.zeros(0, dtype=np.int64), np.zeros(0))


@dataclass(frozen=True)
class Mandate:
    """A region whose first variables are the weights, with a name for each row.

    A new limit or cost joins through `with_row`, `with_kinked_row` or `with_charge`. One that is
    not piecewise linear in each weight is a `RiskLimit`, and joins as cuts.
    """

    assets: "pd.Index[Any] | range"
    region: Region
    labels: tuple[str, ...]
    constraints: Constraints
    charge: Floats  # linear in the variables; with the next, it joins every model's loss
    fixed_charge: float = 0.0
    kinks: Kinks = NO_KINKS
    shortfalls: Shortfalls = _NO_SHORTFALLS  # the variables after the weights, once linearised
    constants: Mapping[str, float] = field(default_factory=dict)  # a row's value is short by these
    vast: float | None = None  # the size from which limits stand for none, if any is that large
    cash: int | None = None  # the position of an asset that stands for the account's cash
    part_of: "tuple[pd.Index[Any] | range, Ints] | None" = (
        None  # all assets, and the places of these
    )

    @classmethod
    def resolve(
        cls,
        constraints: Constraints | None,
        assets: "pd.Index[Any] | range",
        cash: int | None = None,
    ) -> Self:
        """The limits that do not depend on the scenarios. Unnamed assets go by position."""
        if constraints is None:
            constraints = _DEFAULT
        elif not isinstance(constraints, Constraints):
            raise InputError(f"constraints: expected drcore.Constraints, got {constraints!r}.")
        if _is_uniform(constraints):
            bounds: tuple[Any, Any, Any] = constraints.lower, constraints.upper, constraints.budget
            region, labels, vast = _uniform_limits(*bounds, len(assets))
        else:
            region, labels, vast = _limits(constraints, assets)
        zeros = np.zeros(len(assets))
        mandate = cls(assets, region, labels, constraints, zeros, vast=vast, cash=cash)
        if constraints.max_gross is None:
            return mandate
        return mandate.with_kinked_row(MAX_GROSS, zeros, mandate.securities, constraints.max_gross)

    @property
    def securities(self) -> Floats:
        """1 for each asset, but 0 for cash."""
        return np.where(np.arange(len(self.assets)) == self.cash, 0.0, 1.0)

    def subset(self, chosen: Ints) -> Self:
        """The same limits when only some assets can be held. The others' bounds lapse."""
        region = replace(
            self.region,
            lower=self.region.lower[chosen],
            upper=self.region.upper[chosen],
            rows=np.ascontiguousarray(self.region.rows[:, chosen]),
        )
        assets = pd.Index(self.assets)[chosen]
        whole, places = self.part_of or (self.assets, np.arange(len(self.assets)))
        return replace(
            self,
            assets=assets,
            region=region,
            charge=self.charge[chosen],
            kinks=self.kinks.of_variables(chosen),
            cash=next(iter(np.flatnonzero(chosen == self.cash).tolist()), None),
            part_of=(whole, places[chosen]),
        )

    def per_asset(self, name: str, values: PerAsset, others: float) -> Floats:
        """A model's setting for each asset. It is written for those outside a subset too."""
        whole, places = self.part_of or (self.assets, slice(None))
        return per_asset(name, values, whole, others)[places]

    def waived_by(self, chosen: Ints) -> dict[int, str]:
        """The bounds that `subset` drops though they rule out a weight of zero, by position."""
        lower, upper = self.region.lower, self.region.upper
        required = (lower > 0.0) | (upper < 0.0)
        required[chosen] = False
        if self.constraints.budget is None and (lower == upper)[self.securities > 0.0].all():
            left = np.flatnonzero(required).tolist()
            return {j: f"weight of {lower[j]:g} (which stays in cash)" for j in left}
        return {
            j: f"floor of {lower[j]:g}" if lower[j] > 0.0 else f"cap of {upper[j]:g}"
            for j in np.flatnonzero(required).tolist()
        }

    def with_return_floor(self, scenarios: ScenarioSet) -> Self:
        """With the return floor, whose row is the scenarios' mean."""
        if (floor := self.constraints.min_return) is None:
            return self
        means = scenarios.mean_excess
        means = np.where(np.abs(means) > _ROUNDING * scenarios.scale, means, 0.0)
        return self.with_row(MIN_RETURN, means, floor, np.inf, scenarios.risk_free)

    def with_row(
        self, label: str, row: Floats, lower: float, upper: float, constant: float = 0.0
    ) -> Self:
        """With the named limit lower <= constant + row'x <= upper."""
        rows = np.zeros((1, len(self.charge)))
        rows[0, : len(row)] = row
        limits = np.array([lower - constant]), np.array([upper - constant])
        return replace(
            self,
            region=self.region.with_rows(rows, *limits),
            labels=(*self.labels, label),
            constants={**self.constants, label: constant},
        )

    def with_kinked_row(
        self, label: str, points: Floats, slopes: Floats, upper: float, constant: float = 0.0
    ) -> Self:
        """With the named limit constant + sum(slopes * |x - points|) <= upper."""
        limited = self.with_row(label, np.zeros(0), -np.inf, upper, constant)
        return replace(limited, kinks=self.kinks.with_term(points, slopes, len(self.labels)))

    def with_charge(self, points: Floats, slopes: Floats) -> Self:
        """With the cost sum(slopes * |x - points|) in the objective."""
        return replace(self, kinks=self.kinks.with_term(points, slopes, OBJECTIVE))

    def free_of_charge(self) -> Self:
        """With the limits alone."""
        return replace(self, charge=0.0 * self.charge, fixed_charge=0.0, kinks=self.kinks.of_rows())

    def charged(self, point: Floats, *, ray: bool = False) -> float:
        """What a point of the region adds to every model's loss, or each unit along a ray."""
        fixed = 0.0 if ray else self.fixed_charge
        return fixed + float(self.charge @ point) + self.kinks.cost(point, ray=ray)

    def violation(self, point: Floats) -> float:
        """How far a point is outside the limits, relative to its own size."""
        return violation(self.region, point, self.kinks)

    def extend(self, weights: Floats) -> Floats:
        """The point of the region that goes with some weights."""
        assets, points = self.shortfalls
        if not len(assets):
            return weights
        return np.concatenate((weights, np.maximum(points - weights[assets], 0.0)))


_DEFAULT = Constraints()


class _Limits(NamedTuple):
    region: Region
    labels: tuple[str, ...]
    vast: float | None


def _limits(constraints: Constraints, assets: "pd.Index[Any] | range") -> _Limits:
    """The bounds, the budget, the groups and the general rows."""
    rows: list[tuple[str, Floats, float, float]] = []
    if constraints.budget is not None:
        rows.append((BUDGET, np.ones(len(assets)), constraints.budget, constraints.budget))
    for name, group in named_groups(constraints).items():
        members = np.zeros(len(assets))
        members[positions(f"constraints.groups.{name}", group.assets, assets)] = 1.0
        rows.append((f"groups.{name}", members, group.lower, group.upper))
    for name, row, limit in general_rows(constraints):
        rows.append((name, per_asset(f"constraints.{name}", row, assets, 0.0), -np.inf, limit))
    region = Region(
        lower=per_asset("constraints.lower", constraints.lower, assets, 0.0),
        upper=per_asset("constraints.upper", constraints.upper, assets, 1.0),
        rows=np.array([row[1] for row in rows]).reshape(len(rows), len(assets)),
        row_lower=np.array([row[2] for row in rows], dtype=float),
        row_upper=np.array([row[3] for row in rows], dtype=float),
    )
    _check_bounds(region, assets)
    return _Limits(region, tuple(row[0] for row in rows), _vast_size(region, constraints))


def _is_uniform(constraints: Constraints) -> bool:
    """Whether the limits are the same for every asset, and leave each some room."""
    lower, upper = constraints.lower, constraints.upper
    is_plain = not constraints.groups and constraints.A is None
    return is_plain and isinstance(lower, float) and isinstance(upper, float) and lower < upper


@lru_cache(maxsize=16)
def _uniform_limits(lower: Any, upper: Any, budget: float | None, count: int) -> _Limits:
    """Kept, since building them is a tenth of a small solve. Nothing changes a region in place."""
    return _limits(Constraints(lower, upper, budget), range(count))


def assets_of(returns: object, scenarios: ScenarioSet) -> "pd.Index[Any] | range":
    """The columns of the user's table: their names, or else their positions."""
    count = scenarios.returns.shape[1]
    return returns.columns if isinstance(returns, pd.DataFrame) else range(count)


def per_asset(
    name: str, values: PerAsset, assets: "pd.Index[Any] | range", others: float
) -> Floats:
    """One value for each asset. Whatever has names is matched by name."""
    if isinstance(values, Mapping | pd.Series):
        named = dict(values.items())
        result = np.full(len(assets), named.pop(checks.OTHERS, others), dtype=float)
        result[positions(name, named, assets)] = list(named.values())
        return result
    array = np.array(values, dtype=float)
    if array.ndim == 0:
        return np.full(len(assets), array)
    if array.shape != (len(assets),):
        raise InputError(f"{name}: got {array.size} values for {len(assets)} assets.")
    return array


def positions(name: str, wanted: Iterable[Hashable], assets: "pd.Index[Any] | range") -> list[int]:
    """Where the wanted assets are. An unknown name is refused."""
    known: dict[Hashable, int] = {asset: position for position, asset in enumerate(assets)}
    for asset in wanted:
        if asset not in known:
            raise checks.unknown_asset(name, asset, assets)
    return [known[asset] for asset in wanted]


def _vast_size(region: Region, constraints: Constraints) -> float | None:
    size = _VAST * max(abs(constraints.budget or 0.0), 1.0)
    limits = np.concatenate((-region.lower, region.upper, -region.row_lower, region.row_upper))
    return size if limits.max() >= size and (limits[limits >= size] < np.inf).any() else None


def _check_bounds(region: Region, assets: "pd.Index[Any] | range") -> None:
    lower, upper = region.lower, region.upper
    if (lower < upper).all():
        return
    if (empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        j = int(empty.argmax())
        raise InputError(
            f"constraints.lower: no weight of asset {assets[j]} lies between "
            f"the lower bound {lower[j]:g} and the upper bound {upper[j]:g}."
        )
