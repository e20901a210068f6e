"""Any objective, applied to the portfolio's return less the benchmark's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.engine.problem import Unbounded
from drcore.errors import InputError
from drcore.problem.hinge_loss import HingedModel, HingeLoss
from drcore.problem.linearisation import solve_linearised
from drcore.problem.model import Answer, Model, Request, Start
from drcore.problem.scenario_set import ScenarioSet

# What the rest of a solve reads of a model, beside its methods.
_TRAITS = ("name", "maximised", "baseline", "weighs_costs", "piecewise_linear", "fallbacks")


def check_relative(model: Model) -> None:
    """Refuse a model that has no objective to apply."""
    if not model.can_be_relative:
        raise InputError(
            f"relative: it has no meaning for the {model.name} model. Leave it out or, to stay "
            "near the benchmark, set constraints.max_tracking_cvar."
        )


def relative_to_benchmark(model: Model) -> Model:
    """The model for scenarios that have a benchmark. Limits stay on the portfolio's own return."""
    check_relative(model)
    if (own := model.relative()) is not None:
        return own
    return _OffsetHinges(model) if isinstance(model, HingedModel) else _ShortBenchmark(model)


class Relative(Model):
    """A model that stands in for `self.model`."""

    knows_kinks = True

    def __init__(self, model: Model) -> None:
        self.model = model
        vars(self).update({trait: getattr(model, trait, None) for trait in _TRAITS})

    @property
    def needs_time_order(self) -> bool:
        return self.model.needs_time_order

    def reduced(self, scenarios: ScenarioSet) -> Model:
        reduced = self.model.reduced(scenarios)
        return self if reduced is self.model else relative_to_benchmark(reduced)


class _OffsetHinges(Relative, HingedModel):
    """The benchmark only moves each scenario's hinges, so the solve is as quick as without."""

    model: HingedModel

    def hinge_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        loss = self.model.hinge_loss(scenarios)
        return replace(loss, benchmark=scenarios.required_benchmark("relative"))

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        loss = self.hinge_loss(scenarios).at(scenarios.portfolio(weights), scenarios)
        return 0.0 - loss if self.maximised else loss


class _ShortBenchmark(Relative):
    """To any other model the benchmark is one more asset, whose weight is fixed at -1."""

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return self.model.objective(scenarios.with_benchmark_as_asset, np.append(weights, -1.0))

    def solve(self, request: Request) -> Answer:
        mandate, start, short = request.mandate, request.start, np.array([-1.0])
        mandate = replace(
            mandate,
            assets=pd.Index([*mandate.assets, "the benchmark"], tupleize_cols=False),
            region=mandate.region.with_variables(short, short),
            charge=np.append(mandate.charge, 0.0),
            kinks=mandate.kinks.with_variables(1),
        )
        if start is not None:
            start = Start(np.append(start.weights, short), start.threshold)
        request = replace(
            request,
            scenarios=request.scenarios.with_benchmark_as_asset,
            mandate=mandate,
            start=start,
        )
        solve = self.model.solve
        try:
            answer = solve(request) if self.model.knows_kinks else solve_linearised(solve, request)
        except Unbounded as error:
            raise Unbounded(error.ray[: len(mandate.assets) - 1]) from None
        return replace(answer, point=answer.point[:-1], bound_duals=answer.bound_duals[:-1])
