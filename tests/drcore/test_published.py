"""Figures from papers and from other libraries' tests."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

from drcore import (
    CDaR,
    Constraints,
    CVaR,
    EqualWeight,
    LowerPartialMoment,
    MaxRatio,
    MinVariance,
    RiskParity,
    optimize,
    stats,
    walk_forward,
)


@pytest.mark.parametrize(
    ("level", "var", "cvar"),
    [(0.90, 0.067847, 0.096975), (0.95, 0.090200, 0.115908), (0.99, 0.132128, 0.152977)],
)
def test_rockafellar_and_uryasevs_normal_example_is_reproduced(level, var, cvar):
    """Optimization of conditional value-at-risk, 2000. The tolerances are sampling error."""
    mean = np.array([0.0101110, 0.0043532, 0.0137058])
    covariance = [
        [0.00324625, 0.00022983, 0.00420395],
        [0.00022983, 0.00049937, 0.00019247],
        [0.00420395, 0.00019247, 0.00764097],
    ]
    returns = qmc.MultivariateNormalQMC(mean, covariance, rng=0).random(16_384)
    solution = optimize(returns, CVaR(level), Constraints(A=[-mean], b=[-0.011]))
    assert solution.objective == pytest.approx(cvar, abs=5e-5)
    assert solution.weights == pytest.approx([0.452013, 0.115573, 0.432414], abs=0.005)
    assert stats.value_at_risk(returns @ solution.weights, level) == pytest.approx(var, abs=5e-4)


def test_pyportfolioopts_least_cvar_is_reproduced(shared):
    prices = pd.read_csv(shared / "panels/late_listings_daily_prices.csv", index_col=0)
    returns = prices.pct_change().dropna()
    assert returns.shape == (895, 20)
    assert optimize(returns, CVaR(0.95)).objective == pytest.approx(0.0170495021, abs=5e-11)


def test_pyportfolioopts_least_cdar_is_reproduced(shared):
    prices = pd.read_csv(shared / "panels/late_listings_daily_prices.csv", index_col=0)
    least = optimize(prices.pct_change().dropna(), CDaR(0.95)).objective
    assert least == pytest.approx(0.056433, abs=5e-7)


def reproduce_riskfolio(shared, table, column, model, tolerance):
    """Their weights come from an interior-point solver, which stops just short of the optimum."""
    expected = pd.read_csv(shared / f"published/riskfolio_{table}_weights.csv", index_col=0)[column]
    prices = pd.read_csv(shared / "published/riskfolio_prices.csv", index_col=0)
    solution = optimize(prices[expected.index].pct_change().iloc[-200:], model)
    assert solution.weights.to_dict() == pytest.approx(expected.to_dict(), abs=tolerance)
    return solution.objective


@pytest.mark.parametrize(
    ("column", "risk", "least", "ratio"),
    [
        ("CVaR", CVaR(), 0.01542907, 0.1303960),
        ("FLPM", LowerPartialMoment(1), 0.00213748, 0.8437727),
        ("SLPM", LowerPartialMoment(2), 0.00470557, 0.4177184),
        ("CDaR", CDaR(), 0.02641586, 0.0659039),
        ("MDD", CDaR(1), 0.03184800, 0.0577310),
    ],
)
def test_riskfolios_weights_and_skfolios_optima_are_reproduced(shared, column, risk, least, ratio):
    our_least = reproduce_riskfolio(shared, "min_risk", column, risk, 1e-6)
    our_ratio = reproduce_riskfolio(shared, "max_ratio", column, MaxRatio(risk), 2e-5)
    if column == "SLPM":  # a root, whose 200 squares they divide by 199
        our_least, our_ratio = np.sqrt(our_least * 200 / 199), our_ratio * np.sqrt(199 / 200)
    assert our_least == pytest.approx(least, abs=5e-9)
    # Beyond the printed digits, skfolio's conic solver may stop a little short of the highest.
    assert -5e-8 <= our_ratio - ratio <= (5e-7 if column == "SLPM" else 5e-8)


def test_riskfolios_sharpe_and_parity_weights_are_reproduced(shared):
    reproduce_riskfolio(shared, "max_ratio", "MV", MaxRatio(MinVariance()), 1e-6)
    reproduce_riskfolio(shared, "risk_parity", "CVaR", RiskParity(), 5e-6)


def test_skfolios_cvar_of_apple_is_reproduced(sample_returns):
    assert stats.cvar(sample_returns["AAPL"], 0.95) == pytest.approx(0.059240073, abs=5e-10)


@pytest.mark.parametrize(
    ("model", "constraints", "sharpe"),
    [
        (EqualWeight(), None, 0.1353),
        (MinVariance(), Constraints(lower=-np.inf, upper=np.inf), 0.1554),
        (MinVariance(), None, 0.1425),
    ],
)
def test_demiguel_garlappi_and_uppals_sharpe_ratios_are_reproduced(
    shared, model, constraints, sharpe
):
    """Optimal versus naive diversification, 2009, table 3: the industry portfolios."""
    table = pd.read_csv(shared / "published/dgu_industry.txt", sep=r"\s+", index_col=0)
    table.index = pd.to_datetime(table.index.astype(str), format="%Y%m%d")
    excess = table.loc["1963-07":"2004-11"].drop(columns="RF")
    assert excess.shape == (497, 11)
    result = walk_forward(excess, {"it": model}, window=120, constraints=constraints)
    assert result.metrics.loc["it", "sharpe"] / 12**0.5 == pytest.approx(sharpe, abs=5e-5)


@pytest.mark.parametrize(
    ("panel", "least"), [("dow28", 0.0434178544), ("industries49", 0.0379607583)]
)
def test_five_holdings_of_a_weekly_panel_have_the_cvar_that_a_mip_proves(shared, panel, least):
    returns = pd.read_csv(shared / "panels" / f"{panel}_weekly_returns.csv", index_col=0)
    solution = optimize(returns, CVaR(), Constraints(max_assets=5, min_position=0.01))
    assert solution.objective == pytest.approx(least, abs=1e-10)
    assert solution.proven_global
