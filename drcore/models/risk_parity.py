"""Risk parity, or risk budgeting, in CVaR (Cesarone and Colucci 2018)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.models.cvar import CVaR
from drcore.problem.constraints import PerAsset, check_per_asset
from drcore.problem.mandate import Mandate
from drcore.problem.model import Answer, Model, NoRisk, Request, check_own_method
from drcore.problem.parity import Parity
from drcore.problem.scenario_set import ScenarioSet


@dataclass(frozen=True)
class RiskParity(Model):
    """Long positions in which each asset carries its budget's share of the CVaR.

    Budgets are relative, and equal by default. By name, "*" stands for the assets not named, and an
    asset with a budget of 0 is not held. Cash, or any constant return, has no share.

    The objective, which parity minimises, is the CVaR over prod((weight / budget)^budget).
    """

    name: ClassVar[str] = "risk-parity"
    maximised: ClassVar[bool] = False
    weighs_costs: ClassVar[bool] = False
    can_be_relative: ClassVar[bool] = False
    holds_every_asset: ClassVar[bool] = True

    level: float = 0.95
    budgets: PerAsset | None = None

    def __post_init__(self) -> None:
        checks.widen(self)
        checks.level("level", self.level)
        if self.budgets is False:  # how TOML says None
            object.__setattr__(self, "budgets", None)
        if (given := self.budgets) is not None:
            check_per_asset("budgets", given, infinite=False)
            values = np.ravel([*dict(given).values()] if _is_named(given) else given)  # type: ignore[arg-type]
            if not values.any() or values.min() < 0.0:
                raise InputError("budgets: none may be negative, and one must be above 0.")

    def stand_in(self) -> Model:
        return CVaR(self.level)

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return self.net_objective(scenarios, Mandate.resolve(None, range(len(weights))), weights)

    def net_objective(self, scenarios: ScenarioSet, mandate: Mandate, weights: Floats) -> float:
        budgets = self._budgets(scenarios, mandate)
        held = budgets > 0.0
        if weights[held].min() <= 0.0:
            return math.inf
        risk = scenarios.tail_risk(scenarios.returns @ (weights * held), self.level).cvar
        return risk / float(np.prod((weights[held] / budgets[held]) ** budgets[held]))

    def solve(self, request: Request) -> Answer:
        check_own_method(request, "risk parity")
        budgets = self._budgets(request.scenarios, request.mandate)
        return Parity(request, self.level, budgets).solve()

    def _budgets(self, scenarios: ScenarioSet, mandate: Mandate) -> Floats:
        """They sum to 1 over the assets that have a risk, and that the bounds let it hold."""
        budgets = mandate.per_asset(
            "budgets", 1.0 if self.budgets is None else self.budgets, np.nan
        )
        count, is_cash = len(budgets), scenarios.is_constant
        budgets[is_cash | (mandate.region.upper[:count] == 0.0)] = 0.0
        if len(missing := np.flatnonzero(np.isnan(budgets))):
            names = checks.listing(mandate.assets[j] for j in missing.tolist())
            raise InputError(
                f"budgets: there is none for {names}. "
                f'Name every asset, or give "{checks.OTHERS}" for all others.'
            )
        is_required = ~is_cash & (mandate.region.lower[:count] > 0.0)
        if floored := np.flatnonzero(is_required & (budgets == 0.0)).tolist():
            raise InputError(
                f"budgets.{mandate.assets[floored[0]]}: an asset with a budget of 0 is not held, "
                "but constraints.lower requires this one. Change one of the two."
            )
        if not budgets.any():
            raise NoRisk("No asset that can be held has both a risk and a budget.")
        return budgets / float(budgets.sum())


def _is_named(values: object) -> bool:
    return isinstance(values, Mapping | pd.Series)
