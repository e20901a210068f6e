"""Scenario returns with their probabilities, checked once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.arrays import Floats, Mask
from drcore.engine.problem import product, typical_size
from drcore.errors import InputError
from drcore.stats.risk import TailRisk, checked_probabilities, tail_risk

_T = TypeVar("_T")

PerScenario = ArrayLike
"""A number, or one for each scenario: a sequence in their order, or a Series by their labels."""

# A return that varies by less than this share of the typical one is constant but for rounding.
_CONSTANT = 1e-10


@dataclass(frozen=True)
class ScenarioSet:
    """S scenarios of n assets' returns.

    What the weights x leave uninvested, or borrow, earns `risk_free`. So a portfolio returns
    risk_free + excess @ x, and the models are written in those two terms.
    """

    returns: Floats
    given_probabilities: Floats | None = None  # None if all scenarios are equally likely
    labels: Callable[[], "pd.Index[Any]"] | None = None  # a call, since few models need them
    risk_free: float = 0.0
    benchmark: Floats | None = None  # its return in each scenario
    is_relative: bool = False  # the last column is the benchmark, and is held short

    @classmethod
    def checked(cls, returns: pd.DataFrame | ArrayLike, probabilities: ArrayLike | None) -> Self:
        """From the user's inputs. A float matrix is used where it lies."""
        labels = (lambda: returns.index) if isinstance(returns, pd.DataFrame) else None
        matrix = as_matrix(returns)
        if isinstance(probabilities, pd.Series) and labels is not None:
            probabilities = _aligned("probabilities", probabilities, labels())
        if probabilities is not None:
            probabilities = checked_probabilities(probabilities, len(matrix))
        scenarios = cls(matrix, probabilities, labels)
        # A sum is finite only if its terms are, so the mean usually checks them without a pass of
        # its own. BLAS may skip the scenarios that have no probability.
        with np.errstate(invalid="ignore", over="ignore"):
            skips = probabilities is not None and not probabilities.all()
            if not np.isfinite(matrix.sum() if skips else scenarios.mean.sum()):
                raise _not_finite(returns, matrix)
        return scenarios

    @cached_property
    def probabilities(self) -> Floats:
        """One for each scenario."""
        count = len(self.returns)
        return (
            np.full(count, 1.0 / count)
            if self.given_probabilities is None
            else self.given_probabilities
        )

    @cached_property
    def mean(self) -> Floats:
        """Each asset's expected return."""
        return self.probabilities @ self.returns

    @cached_property
    def excess(self) -> Floats:
        """The returns less the risk-free return."""
        return self.returns - self.risk_free if self.risk_free else self.returns

    @property
    def mean_excess(self) -> Floats:
        """Each asset's expected return less the risk-free return."""
        return self.mean - self.risk_free if self.risk_free else self.mean

    def portfolio(self, weights: Floats) -> Floats:
        """A portfolio's return in each scenario, with what its cash earns."""
        returns = product(self.returns, weights)
        if self.risk_free:
            returns += self.risk_free * (1.0 - weights.sum())
        return returns

    def required_benchmark(self, setting: str) -> Floats:
        """The benchmark's returns, for a setting that cannot do without them."""
        if self.benchmark is None:
            raise no_benchmark(setting)
        return self.benchmark

    @cached_property
    def with_benchmark_as_asset(self) -> Self:
        """With a last column whose weight of -1 makes the portfolio's return the relative one."""
        column = self.required_benchmark("relative") - self.risk_free
        returns = np.column_stack((self.excess, column))
        return replace(self, returns=returns, risk_free=0.0, benchmark=None, is_relative=True)

    def fully_invested(self) -> Self:
        """For weights that sum to one. They leave no cash, so the returns need not be copied."""
        return replace(self, risk_free=0.0) if self.risk_free else self

    @cached_property
    def scale(self) -> float:
        """The typical size of a return."""
        return typical_size(self.returns)

    def derived(self, make: Callable[[Self, float], _T], setting: float) -> _T:
        """`make(self, setting)`, made once: limits and frontiers solve over one set many times."""
        if (make, setting) not in self._derived:
            self._derived[make, setting] = make(self, setting)
        return cast(_T, self._derived[make, setting])

    @cached_property
    def _derived(self) -> dict[object, object]:
        return {}

    @cached_property
    def is_constant(self) -> Mask:
        """Which assets have the same return in every scenario, as cash does."""
        returns, rounding = self.returns, _CONSTANT * self.scale
        constant: Mask = np.abs(returns[-1] - returns[0]) <= rounding
        constant[constant] = np.ptp(returns[:, constant], axis=0) <= rounding
        return constant

    def expect(self, values: float | Floats) -> float:
        """The expectation of one value for each scenario, or of a constant."""
        return values if isinstance(values, float) else float(self.probabilities @ values)

    def tail_risk(self, returns: Floats, level: float) -> TailRisk:
        """The VaR and CVaR of one return for each scenario."""
        return tail_risk(returns, level, self.given_probabilities)

    def each(self, name: str, values: PerScenario) -> float | Floats:
        """A model's setting as one number, or as one for each scenario."""
        if isinstance(values, float):
            return values
        if isinstance(values, pd.Series) and self.labels is not None:
            values = _aligned(name, values, self.labels())
        array = np.asarray(values, dtype=float)
        if array.ndim == 0:
            return float(array)
        if array.shape != (len(self.returns),):
            raise InputError(
                f"{name}: expected one number, one for each of {len(self.returns)} scenarios, or a "
                f"Series by their labels; got shape {array.shape}."
            )
        return array


def no_benchmark(setting: str) -> InputError:
    """The error for a setting that has nothing to measure against."""
    return InputError(
        f"{setting}: it needs a benchmark. Pass benchmark=, a Series of returns, or in a study "
        "set backtest.benchmark."
    )


def one_number(name: str, values: PerScenario) -> float:
    """A model's setting for use on returns that are not its scenarios."""
    if len(distinct := np.unique(np.asarray(values, dtype=float))) != 1:
        raise InputError(
            f"{name}: it differs by scenario, so there is no one utility for a certainty "
            "equivalent."
        )
    return float(distinct[0])


def as_matrix(returns: pd.DataFrame | ArrayLike) -> Floats:
    """Returns as a float matrix with at least one row and one column. It may hold NaN."""
    if isinstance(returns, pd.DataFrame):
        if not returns.columns.is_unique:
            repeated = returns.columns[returns.columns.duplicated()].unique()
            raise InputError(f"returns: more than one column is named {checks.listing(repeated)}.")
        matrix = returns.to_numpy()
        if matrix.dtype != np.float64:
            other = [name for name, dtype in returns.dtypes.items() if dtype.kind not in "iuf"]
            if other:
                raise InputError(f"returns: column {checks.listing(other)} does not hold numbers.")
            matrix = returns.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        _check_schema(returns)
        try:
            matrix = np.asarray(returns).astype(np.float64, casting="same_kind", copy=False)
        except (TypeError, ValueError):
            raise InputError("returns: expected a table of numbers, scenarios by assets.") from None
        if isinstance(returns, np.ma.MaskedArray):  # `asarray` uncovers what is masked
            matrix = np.where(np.ma.getmaskarray(returns), np.nan, matrix)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(f"returns: expected scenarios by assets, got shape {matrix.shape}.")
    return matrix


def _check_schema(returns: object) -> None:
    """NumPy would turn a polars frame's dates into numbers."""
    if isinstance(schema := getattr(returns, "schema", None), Mapping):
        other = [name for name, dtype in schema.items() if not dtype.is_numeric()]
        if other:
            raise InputError(
                f"returns: column {checks.listing(other)} does not hold numbers. Drop it."
            )


def _aligned(name: str, values: "pd.Series[Any]", labels: "pd.Index[Any]") -> "pd.Series[Any]":
    if values.index.equals(labels):
        return values
    if not values.index.is_unique:
        raise InputError(f"{name}: its labels repeat, so it cannot be matched to the scenarios.")
    missing = labels[~labels.isin(values.index)]
    if len(missing):
        raise InputError(f"{name}: it has no value for scenario {checks.listing(missing)}.")
    return values.reindex(labels)


def _not_finite(returns: pd.DataFrame | ArrayLike, matrix: Floats) -> InputError:
    rows, columns = np.nonzero(~np.isfinite(matrix))
    if not len(rows):
        return InputError("returns: the values are too large to add up. Returns are decimal.")
    row, column = rows[0], columns[0]
    if isinstance(returns, pd.DataFrame):
        place = f"asset {returns.columns[column]}, scenario {checks.label_text(returns.index[row])}"
    else:
        place = f"row {row}, column {column}"
    value = "NaN" if np.isnan(matrix[row, column]) else "infinite"
    others = f", and {len(rows) - 1} more values are not finite" if len(rows) > 1 else ""
    return InputError(
        f"returns: the value for {place} is {value}{others}. Drop those scenarios or assets."
    )
