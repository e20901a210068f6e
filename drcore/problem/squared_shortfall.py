"""Minimising E[max(reference - y, 0)^2] and the mandate's charge, by Newton's method.

The loss is quadratic while the same scenarios fall short. Each step solves that quadratic programme
under all the limits, so the method ends exactly, once its answer leaves the same ones short.
"""

from dataclasses import dataclass, replace

import numpy as np

from drcore.arrays import Floats, Mask
from drcore.engine.active_set import solve_linear
from drcore.engine.certificate import certify_linear
from drcore.engine.problem import PrimalDual, Unbounded
from drcore.problem import quadratic_loss
from drcore.problem.linearisation import linearised
from drcore.problem.model import Answer, Request, Start
from drcore.problem.scenario_set import ScenarioSet

METHOD = "newton"

_STEPS = 200  # far above any count seen
# A gap below this share of the squared typical return is rounding error.
_ROUNDING = 1e-14
# Where too few scenarios fall short to fix a step, the others hold it back with this share of
# their weight. The share shrinks by the same factor after each full step.
_DAMPING = 0.1
_HALVINGS = 30


@dataclass
class _Curvature:
    """The sum of probability * r r' over some scenarios r. Few of them change between steps."""

    chosen: Mask
    matrix: Floats

    @staticmethod
    def of(scenarios: ScenarioSet, chosen: Mask) -> Floats:
        # Kept with the scenarios, like the covariance: ratios and cutting planes solve many times.
        known: _Curvature | None = vars(scenarios).get("_curvature")
        if known is None or np.count_nonzero(known.chosen != chosen) > np.count_nonzero(chosen) / 2:
            matrix = _outer_sum(scenarios, chosen)
        else:
            matrix = known.matrix + _outer_sum(scenarios, chosen & ~known.chosen)
            matrix -= _outer_sum(scenarios, known.chosen & ~chosen)
        vars(scenarios)["_curvature"] = _Curvature(chosen, matrix)
        return matrix


def _outer_sum(scenarios: ScenarioSet, chosen: Mask) -> Floats:
    rows = scenarios.excess[chosen]
    rows *= np.sqrt(scenarios.probabilities[chosen])[:, None]
    return rows.T @ rows


def minimize(reference: float | Floats, request: Request) -> Answer:
    """The least loss. Its bound is that of the tangent plane at the answer."""
    scenarios, mandate = request.scenarios, request.mandate
    count, odds = len(mandate.assets), scenarios.probabilities
    hurdle = reference - scenarios.risk_free

    def loss(weights: Floats) -> float:
        shortfall = np.maximum(hurdle - scenarios.excess @ weights, 0.0)
        return float(odds @ shortfall**2) + mandate.charged(weights)

    point = np.full(count, 1.0 / count) if request.start is None else request.start.weights
    value, damping, steps = np.inf, 0.0, 0  # the start need not be feasible
    proof: Answer | None = None  # the step with the highest bound
    while steps < _STEPS:
        shortfall = hurdle - scenarios.excess @ point
        try:
            answer = _solve_quadratic(request, hurdle, shortfall, damping)
        except Unbounded:
            if damping:
                raise
            _raise_if_unbounded(request)
            damping = _DAMPING
            continue
        steps += 1
        after = hurdle - scenarios.excess @ answer.point
        reached = loss(answer.point)
        is_exact = not damping and np.array_equal(after > 0.0, shortfall > 0.0)
        answer = _certified(request, hurdle, np.maximum(after, 0.0), answer)
        is_proven = reached - answer.bound <= _ROUNDING * scenarios.scale**2
        if is_exact or is_proven:
            return replace(answer, method=METHOD, iterations=steps)
        if proof is None or answer.bound >= proof.bound:
            proof = answer
        request = replace(request, start=Start(answer.point))
        if reached < value:
            point, value = answer.point, reached
            damping = damping * _DAMPING if damping > _ROUNDING else 0.0
            continue
        trials = [point + (answer.point - point) / 2.0**k for k in range(1, _HALVINGS)]
        shorter = next((trial for trial in trials if loss(trial) < value), None)
        if shorter is None and damping:
            break
        if shorter is not None:
            point, value = shorter, loss(shorter)
        damping = min(damping / _DAMPING, 1.0) or _DAMPING**3
    # Rounding error has ended the descent, and the last step may be far worse than the best point.
    assert proof is not None
    return replace(proof, point=point, method=METHOD, iterations=steps)


def _solve_quadratic(
    request: Request, hurdle: float | Floats, shortfall: Floats, damping: float
) -> Answer:
    """The optimum if the same scenarios stay short. Damping ties the others to their returns."""
    scenarios, short = request.scenarios, shortfall > 0.0
    curvature, targets = _Curvature.of(scenarios, short), hurdle * short
    if damping:
        curvature = curvature + damping * _outer_sum(scenarios, ~short)
        targets = targets + damping * (hurdle - shortfall) * ~short
    linear = -2.0 * (scenarios.probabilities * targets) @ scenarios.excess
    return quadratic_loss.minimize(2.0 * curvature, linear, request)


def _certified(
    request: Request, hurdle: float | Floats, shortfall: Floats, answer: Answer
) -> Answer:
    """With the bound from max(u, 0)^2 >= 2 s u - s^2, which holds for any s >= 0."""
    scenarios, mandate = request.scenarios, request.mandate
    duals = 2.0 * scenarios.probabilities * shortfall
    constant = mandate.fixed_charge + float(duals @ (hurdle - shortfall / 2.0))
    gradient = mandate.charge - duals @ scenarios.excess
    size = scenarios.scale * (duals.sum() + scenarios.scale * np.abs(answer.point).sum())
    claim = PrimalDual(answer.point, np.zeros((0, 0)), answer.row_duals, 0)
    proof = certify_linear(
        constant, gradient, np.abs(mandate.charge) + size, mandate.region, claim, mandate.kinks
    )
    # Near a loss of zero the tangent proves little, but without a linear charge none is lower.
    bound = proof.bound if mandate.charge.any() else max(proof.bound, mandate.fixed_charge)
    return replace(answer, bound=bound, bound_duals=proof.bound_duals, scenario_duals=duals)


def _raise_if_unbounded(request: Request) -> None:
    """The loss falls for ever only if the charge does, along a trade that no scenario regrets."""
    mandate, scenarios = linearised(request.mandate), request.scenarios
    point = solve_linear(np.zeros(len(mandate.charge)), mandate.region).point
    rows = scenarios.excess[scenarios.probabilities > 0.0]
    rows = np.pad(rows, ((0, 0), (0, len(point) - rows.shape[1])))
    region = mandate.region.with_rows(rows, rows @ point, np.full(len(rows), np.inf))
    solve_linear(mandate.charge, region, point)
