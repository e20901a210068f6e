"""The model: a sum of CVaRs over the window's rescaled and mirrored rows."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import ClassVar, NamedTuple

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.models.stable_cvar.evidence import tail_evidence
from drcore.models.stable_cvar.volatility import centred, rescaled
from drcore.problem.hinge_loss import HingedModel, HingeLoss, minimize
from drcore.problem.model import Answer, Model, Request
from drcore.problem.scenario_set import ScenarioSet
from drcore.stats.measures import MeanLessTail, Measure

# CVaRs at these levels rest on many rows, and stand in for the tail where it says nothing new.
_BODY_LEVELS = (0.6, 0.8)
# The tail always counts this much: the tests of its evidence cannot see every kind of crash.
_LEAST_TAIL_SHARE = 0.2


class Fit(NamedTuple):
    """The objective is the sum of the `losses` over these `scenarios`."""

    scenarios: ScenarioSet
    losses: tuple[HingeLoss, ...]


@dataclass(frozen=True)
class StableCVaR(Model):
    """Minimise an estimate of the CVaR that follows the window, rather than the window's own.

    The rows, oldest first, lose their means and are rescaled to the volatility expected next. The
    `objective` is t CVaR(level) + (1 - t) B over those rows and their mirror images. B is the mean
    of the CVaRs at 0.6 and 0.8, each scaled to `level` as for a normal distribution. The share t
    rises from 0.2 towards 1 with the evidence that the assets' tails differ.

    Return floors and risk limits apply to the rows as they were given.
    """

    name: ClassVar[str] = "stable-cvar"
    maximised: ClassVar[bool] = False
    knows_kinks: ClassVar[bool] = True
    piecewise_linear: ClassVar[bool] = True
    fallbacks: ClassVar[tuple[str, ...]] = HingedModel.fallbacks

    level: float = 0.95

    def __post_init__(self) -> None:
        checks.widen(self)
        checks.level("level", self.level)

    @property
    def needs_time_order(self) -> bool:
        return True

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        fitted, losses = scenarios.derived(fit, self.level)
        returns = fitted.portfolio(weights)
        return sum(loss.at(returns, fitted) for loss in losses)

    def solve(self, request: Request) -> Answer:
        fitted, losses = request.scenarios.derived(fit, self.level)
        answer = minimize(losses, replace(request, scenarios=fitted))
        return replace(answer, scenario_duals=None)  # they price rows that the user never gave

    def certainty_equivalent(self) -> Measure:
        return MeanLessTail(self.level)


def fit(window: ScenarioSet, level: float) -> Fit:
    """The problem that stands for a window. Rows without probability take no part."""
    possible = window.probabilities > 0.0
    rows = rescaled(window.returns[possible], together=window.is_relative)
    tail_share = max(tail_evidence(rows, level), _LEAST_TAIL_SHARE)
    body_share = 1.0 - tail_share

    # Old rows fade, so that one leaving the window causes no trade. Rare crashes need every row,
    # and their sign: the more the tail counts, the less is faded and mirrored.
    recency = (np.arange(len(rows)) + 0.5) ** (body_share / 2.0)
    chances = window.probabilities[possible] * recency
    chances /= chances.sum()
    rows, mirrored = centred(rows, chances), body_share / 2.0
    scenarios = ScenarioSet(
        np.concatenate((rows, -rows)), np.outer((1.0 - mirrored, mirrored), chances).ravel()
    )
    each = body_share / len(_BODY_LEVELS) * _normal_cvar(level)
    body = [HingeLoss(tail=each / _normal_cvar(lower), level=lower) for lower in _BODY_LEVELS]
    return Fit(scenarios, (*body, HingeLoss(tail=tail_share, level=level)))


def _normal_cvar(level: float) -> float:
    """In standard deviations."""
    normal = NormalDist()
    return normal.pdf(normal.inv_cdf(level)) / (1.0 - level)
