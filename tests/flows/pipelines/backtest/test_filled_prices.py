"""A study's gaps reach the ledger: for strategies and for the benchmark."""

import numpy as np
import pandas as pd
import pytest

from flows.data import load_data
from flows.pipelines.backtest.steps import run_benchmark, run_strategy
from flows.study import BENCHMARK, parse_study

DATES = pd.bdate_range("2021-03-01", periods=30, name="date")


def loaded(tmp_path, prices, **backtest):
    pd.DataFrame(prices, DATES).to_csv(tmp_path / "prices.csv")
    document = {
        "name": "gaps",
        "data": {"source": "file", "path": "prices.csv"},
        "backtest": {"window": 2, "rebalance": 1, "lag": 0, "baselines": ["equal-weight"]}
        | backtest,
    }
    study = parse_study(document, tmp_path)
    return study, load_data(study, tmp_path)


def halted(days):
    return [100.0] * 10 + [np.nan] * days + [60.0] * (20 - days)


@pytest.mark.parametrize("days", [4, 12])
def test_a_holder_bears_the_fall_across_a_gap_of_any_length(tmp_path, days):
    (tmp_path / "members.csv").write_text(
        f"ticker,start,end\nA,2021-01-01,\nB,2021-01-01,{DATES[10]:%Y-%m-%d}\n"
    )
    prices = {"A": 100.0, "B": halted(days)}
    result = run_strategy(*loaded(tmp_path, prices, membership="members.csv"), "equal-weight")
    assert result.metrics["total_return"].iloc[0] == pytest.approx(-0.2)
    assert not result.trades["equal-weight"]["B"][DATES[10] : DATES[9 + days]].any()


@pytest.mark.parametrize("days", [4, 12])
def test_a_benchmark_is_held_through_dates_without_a_price(tmp_path, days):
    study, dataset = loaded(tmp_path, {"A": 100.0, "X": halted(days)}, benchmark="X")
    like = run_strategy(study, dataset, "equal-weight")
    result = run_benchmark(study, dataset, like)
    assert result.returns.index.equals(like.returns.index)
    assert result.metrics["total_return"][BENCHMARK] == pytest.approx(-0.4)
    assert result.metrics["turnover"][BENCHMARK] == pytest.approx(0.0, abs=1e-12)
