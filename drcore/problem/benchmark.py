"""A benchmark's returns, matched to the rows of the assets' returns."""

from typing import Any

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.calendar import as_local
from drcore.errors import InputError
from drcore.problem.constraints import Constraints

UNUSED = (
    "benchmark: nothing uses it. Set relative=True, or constraints.max_tracking_cvar, to invest "
    "against it."
)

# No index gains this much in a typical period and never loses, but its price or 1 + r does.
_PRICE_LIKE = 0.5
# Weekly rows are five to seven times as far apart as daily ones, and quarters three times months.
_OTHER_FREQUENCY = 2.5


def needing_benchmark(relative: bool, constraints: Constraints | None) -> str | None:
    """The setting that needs a benchmark, if one does."""
    if relative:
        return "relative"
    is_tracked = isinstance(constraints, Constraints) and constraints.max_tracking_cvar
    return "constraints.max_tracking_cvar" if is_tracked else None


def for_scenarios(benchmark: object, returns: object, count: int) -> Floats:
    """One return for each scenario: by label if both have labels, and otherwise in order."""
    if isinstance(benchmark, pd.Series) and isinstance(returns, pd.DataFrame):
        values = by_label(benchmark, returns.index)
        if len(missing := returns.index[np.isnan(values)]):
            raise InputError(
                f"benchmark: it has no return for {checks.listing(missing)}. "
                "Drop those scenarios, or give it returns for them."
            )
        return values
    values = checks.numbers("benchmark", benchmark)
    if values.shape != (count,):
        raise InputError(
            f"benchmark: expected a Series of returns, or one for each of {count} scenarios; "
            f"got shape {values.shape}."
        )
    _refuse_prices(values)
    return values


def by_label(benchmark: "pd.Series[Any]", labels: "pd.Index[Any]") -> Floats:
    """Its return on each of these rows, and NaN where it has none."""
    if benchmark.dtype.kind not in "iuf":
        raise InputError(f"benchmark: expected numbers, got a Series of {benchmark.dtype}.")
    own, labels = as_local(benchmark.index), as_local(labels)
    values = benchmark.to_numpy(dtype=np.float64, na_value=np.nan)
    if not own.equals(labels):
        if not own.is_unique:
            repeated = checks.listing(own[own.duplicated()].unique())
            raise InputError(f"benchmark: it has more than one return for {repeated}.")
        _refuse_other_frequency(own[~np.isnan(values)], labels)
        values = np.append(values, np.nan)[own.get_indexer(labels)]
    values = np.where(np.isfinite(values), values, np.nan)
    _refuse_prices(values[~np.isnan(values)])
    return values


def _refuse_prices(values: Floats) -> None:
    if len(values) > 1 and values.min() > 0.0 and np.median(values) >= _PRICE_LIKE:
        raise InputError(
            f"benchmark: every value is positive and the median is {np.median(values):g}, so "
            "these look like prices. Pass prices.pct_change()."
        )


def _refuse_other_frequency(own: "pd.Index[Any]", labels: "pd.Index[Any]") -> None:
    """A daily series has a value on each month's last day, but that is not the month's return."""
    dated = [dates for dates in (own, labels) if isinstance(dates, pd.DatetimeIndex)]
    if len(dated) < 2 or min(map(len, dated)) < 2 or not labels.is_monotonic_increasing:
        return
    fine, coarse = (np.median(np.diff(np.sort(dates.to_julian_date()))) for dates in dated)
    if coarse >= _OTHER_FREQUENCY * fine:
        raise InputError(
            f"benchmark: its rows are usually {fine:g} days apart, and those of the returns "
            f"{coarse:g}. Compound it over the same periods or, if the returns are a sample of "
            "its periods, pass benchmark.reindex(returns.index)."
        )
