"""The rivals that are portfolio libraries, long-only, each with its default solver.

They are imported where they are used, so that only the worker process pays for that. Kinked
utility is the mean less `LOSS_SLOPE - 1` times the first lower partial moment about zero.
"""

import numpy as np
import pandas as pd

from benchmarks.case import LEVEL, LOSS_SLOPE, Case
from drcore.arrays import Floats

MODULES = ["skfolio.optimization", "pypfopt", "riskfolio", "fortitudo.tech"]


def skfolio(case: Case) -> Floats:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    if case.model == "CVaR":
        model = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=LEVEL)
    else:
        model = MeanRisk(
            objective_function=ObjectiveFunction.MAXIMIZE_UTILITY,
            risk_measure=RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT,
            risk_aversion=LOSS_SLOPE - 1,
            min_acceptable_return=0.0,
        )
    return np.asarray(model.fit(case.returns).weights_)


def pyportfolioopt(case: Case) -> Floats:
    from pypfopt import EfficientCVaR

    model = EfficientCVaR(case.returns.mean(axis=0), case.returns, beta=LEVEL)
    return np.array(list(model.min_cvar().values()))


def riskfolio(case: Case) -> Floats:
    from riskfolio import Portfolio

    portfolio = Portfolio(returns=pd.DataFrame(case.returns), alpha=1 - LEVEL)
    portfolio.assets_stats()
    risk, goal = ("CVaR", "MinRisk") if case.model == "CVaR" else ("FLPM", "Utility")
    return np.ravel(portfolio.optimization(rm=risk, obj=goal, rf=0, l=LOSS_SLOPE - 1))


def fortitudo(case: Case) -> Floats:
    from fortitudo.tech import MeanCVaR

    assets = case.returns.shape[1]
    # It can stall just above its default tolerance, and by default gives up after 500 cuts.
    options = {"demean": False, "reltol": 1e-6, "maxiter": 1_000_000}
    model = MeanCVaR(case.returns, -np.eye(assets), np.zeros(assets), alpha=LEVEL, options=options)
    return np.ravel(model.efficient_portfolio())
