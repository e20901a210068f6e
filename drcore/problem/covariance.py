"""Covariance of the scenarios, plain or shrunk."""

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.problem.scenario_set import ScenarioSet

SHRINKAGES = ("ledoit-wolf",)


def check_shrinkage(shrinkage: str | None) -> None:
    """Refuse an unknown kind of shrinkage."""
    if shrinkage is not None:
        checks.choice("shrinkage", shrinkage, SHRINKAGES)


def covariance(scenarios: ScenarioSet, shrinkage: str | None) -> Floats:
    """The covariance, read-only. It is formed once: cutting planes ask for it in every round."""
    # Kept where `cached_property` would keep it, so that it goes when the scenarios do.
    known: dict[str | None, Floats] = vars(scenarios).setdefault("_covariances", {})
    if shrinkage not in known:
        known[shrinkage] = _estimate(scenarios, shrinkage)
        known[shrinkage].flags.writeable = False
    return known[shrinkage]


def _estimate(scenarios: ScenarioSet, shrinkage: str | None) -> Floats:
    """E[(r - mean)(r - mean)'] as in (2.1), so equally likely scenarios divide by S, not S - 1.

    Ledoit and Wolf (2004) pull it towards a multiple of the identity, by the ratio of its
    estimated sampling error to its distance from that target. A constant return, such as that
    of cash, is no estimate: it keeps its variance of zero, and has no part in the target.
    """
    probabilities = scenarios.probabilities
    scaled = scenarios.returns - scenarios.mean
    scaled *= np.sqrt(probabilities)[:, None]
    sample = scaled.T @ scaled
    if shrinkage is None:
        return sample
    risky = np.ptp(scenarios.returns, axis=0) > 0.0
    target = np.diag(risky * np.trace(sample) / max(np.count_nonzero(risky), 1))
    distance = float(((sample - target) ** 2).sum())
    if scenarios.given_probabilities is None:
        weighted = sample / len(scaled)
    else:
        weighted = scaled.T @ (scaled * probabilities[:, None])
    # The sum over scenarios of p^2 |x x' - sample|^2, with x the scenario less the mean.
    error = float(
        (np.einsum("ij,ij->i", scaled, scaled) ** 2).sum()
        - 2.0 * np.vdot(weighted, sample)
        + (probabilities @ probabilities) * (sample**2).sum()
    )
    share = min(max(error, 0.0) / distance, 1.0) if distance > 0.0 else 0.0
    shrunk: Floats = sample + share * (target - sample)
    return shrunk


def variance(scenarios: ScenarioSet, weights: Floats, shrinkage: str | None) -> float:
    """The variance of a portfolio under that covariance."""
    if shrinkage is not None:
        return float(weights @ covariance(scenarios, shrinkage) @ weights)
    return scenarios.expect((scenarios.returns @ weights - scenarios.mean @ weights) ** 2)
