"""Views on assets' means and CVaRs, which reweight scenarios (Meucci 2008)."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InfeasibleError, InputError
from drcore.problem.mandate import assets_of
from drcore.problem.scenario_set import ScenarioSet
from drcore.scenarios.expected import annual_looking
from drcore.scenarios.pooling import AssetView, conflicting, pooled

ByAsset = Mapping[Any, float | Mapping[str, float]]
"""For each asset a value, or limits under "at_least" and "at_most"."""

_SIDES = ("at_least", "at_most")
# A return that is constant but for rounding still meets a view of that constant.
_ROUNDING = 1e-15


class ImpossibleViews(InputError, InfeasibleError):
    """No probabilities meet the views. A backtest can hold on such a date, as for constraints."""


@dataclass(frozen=True)
class Views:
    """What you believe of some assets, per scenario period.

    Attributes:
        means: Expected returns by asset. Each is a number, or limits such as `{"at_least": 0.0}`
            and `{"at_most": 0.001}`.
        cvars: CVaRs by asset, as positive losses, in the same forms.
        level: The level of those CVaRs.
    """

    means: ByAsset | None = None
    cvars: ByAsset | None = None
    level: float = 0.95

    def __post_init__(self) -> None:
        checks.widen(self)
        checks.level("level", self.level)
        for kind in ("means", "cvars"):
            if (given := getattr(self, kind)) is None:
                continue
            if not isinstance(given, Mapping | pd.Series):
                raise InputError(f"{kind}: expected values by asset, got {given!r}.")
            if len(views := dict(given.items())) < len(given):
                raise InputError(f"{kind}: an asset is named more than once.")
            object.__setattr__(self, kind, views)
        list(self.limits())

    def limits(self) -> Iterator[tuple[str, Hashable, float, float]]:
        """Each view's kind, asset, and lower and upper limit."""
        for kind in ("means", "cvars"):
            for asset, value in (getattr(self, kind) or {}).items():
                yield kind, asset, *_limits(f"{kind}.{asset}", value)

    def stated_means(self) -> dict[Hashable, float]:
        """For each view on a mean, the value nearest to zero that it allows."""
        means = (view[1:] for view in self.limits() if view[0] == "means")
        return {asset: min(max(0.0, lower), upper) for asset, lower, upper in means}

    def check_assets(self, assets: "pd.Index[Any] | range", where: str = "") -> None:
        """Refuse a view on anything else."""
        for kind, asset, _, _ in self.limits():
            if asset not in assets:
                raise checks.unknown_asset(where + kind, asset, assets)

    def posterior(
        self, scenarios: ScenarioSet, assets: "pd.Index[Any] | range", where: str = ""
    ) -> Floats:
        """The probabilities that meet the views on `assets`, which name the scenarios' columns."""
        possible = scenarios.probabilities > 0.0
        prior, columns = scenarios.probabilities[possible], {a: j for j, a in enumerate(assets)}
        views = [
            AssetView(
                f"{where}{kind}.{asset}",
                scenarios.returns[possible, columns[asset]],
                lower,
                upper,
                self.level if kind == "cvars" else None,
            )
            for kind, asset, lower, upper in self.limits()
            if asset in columns
        ]
        views = [view for view in views if _needs_weighing(view)]
        if (found := pooled(prior, views)) is None:
            names = checks.listing(view.label for view in conflicting(prior, views))
            raise ImpossibleViews(
                f"{names}: no probabilities were found that meet these views together in these "
                "scenarios. Weaken or drop one, or use more scenarios."
            )
        probabilities = np.zeros(len(possible))
        probabilities[possible] = found
        return probabilities


def entropy_pooling(
    returns: pd.DataFrame | ArrayLike,
    means: ByAsset | None = None,
    cvars: ByAsset | None = None,
    *,
    level: float = 0.95,
    probabilities: ArrayLike | None = None,
) -> "pd.Series[float] | Floats":
    """The probabilities q that meet some views with the least relative entropy, sum q log(q / p).

    Args:
        returns: Scenarios by assets. The result is a Series if this is a DataFrame.
        means: Expected returns per scenario period, by asset. Each is a number, or limits such
            as `{"at_least": 0.0}` and `{"at_most": 0.001}`.
        cvars: CVaRs by asset, as positive losses, in the same forms.
        level: The level of those CVaRs.
        probabilities: The prior p. By default the scenarios are equally likely.

    Raises:
        InputError: It names the views that cannot be met.
    """
    views, scenarios = Views(means, cvars, level), ScenarioSet.checked(returns, probabilities)
    views.check_assets(assets := assets_of(returns, scenarios))
    found = views.posterior(scenarios, assets)
    if slip := annual_looking("means", views.stated_means(), scenarios.returns, assets):
        checks.warn(slip)
    if isinstance(returns, pd.DataFrame):
        return pd.Series(found, returns.index, name="probability")
    return found


def _limits(where: str, value: object) -> tuple[float, float]:
    if isinstance(value, list | tuple | str):
        raise InputError(
            f"{where}: expected a number, or limits under at_least and at_most; got {value!r}."
        )
    if not isinstance(value, Mapping):
        return (number := checks.number(where, value)), number
    if not value:
        raise InputError(f"{where}: give a number, at_least or at_most.")
    sides = {
        checks.choice(where, side, _SIDES): checks.number(f"{where}.{side}", limit)
        for side, limit in value.items()
    }
    lower, upper = sides.get("at_least", -math.inf), sides.get("at_most", math.inf)
    if lower > upper:
        raise InputError(f"{where}: at_least is {lower:g}, which is above at_most, {upper:g}.")
    return lower, upper


def _needs_weighing(view: AssetView) -> bool:
    """False if any probabilities meet the view. It is refused if none do."""
    values, what = (-view.returns, "losses") if view.level else (view.returns, "returns")
    least, most = float(values.min()), float(values.max())
    if view.lower - _ROUNDING <= least and most <= view.upper + _ROUNDING:
        return False
    if view.lower > most or view.upper < least:
        limit = view.lower if view.lower > most else view.upper
        raise ImpossibleViews(
            f"{view.label}: no probabilities give {limit:g}, since the asset's {what} in these "
            f"scenarios lie between {least:g} and {most:g}. "
            "Views are decimal and per scenario period, and a CVaR is a positive loss."
        )
    return True
