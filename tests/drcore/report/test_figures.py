import json

import numpy as np
import pandas as pd

from drcore.report.backtest.holdings import MOST_DECISIONS, weights_figure
from drcore.report.backtest.losses import episodes_table
from drcore.report.plot import line_styles, numbers, wealth_figure
from drcore.stats import drawdown


def test_episodes_run_from_peak_to_recovery_and_the_deepest_is_first():
    wealth = pd.Series([0.9, 1.1, 0.99, 0.55, 1.2, 0.96], pd.date_range("2021-01-01", periods=6))
    returns = wealth / wealth.shift(fill_value=1.0) - 1
    assert episodes_table(drawdown(returns), "day")[1:] == [
        ["2021-01-02", "2021-01-04", "2021-01-05", "50.0%", "2"],
        ["2021-01-05", "2021-01-06", "not yet", "20.0%", "1"],
        ["the start", "2021-01-01", "2021-01-02", "10.0%", "1"],
    ]


def test_every_strategy_has_a_style_of_its_own():
    names = [f"s{number}" for number in range(28)]
    styles = line_styles(names, baselines=names[-4:])
    assert len({(style["color"], style["dash"]) for style in styles.values()}) == 28


def test_the_wealth_axis_thins_its_labels_only_over_a_wide_range():
    def axis(gain):
        returns = pd.DataFrame({"a": gain}, pd.bdate_range("2021-01-04", periods=8))
        return wealth_figure(returns, {"a": {}})["layout"]["yaxis"]

    assert axis(1.0)["dtick"] == "D2"
    assert "dtick" not in axis(0.01)


def test_the_weight_bands_add_up_with_many_assets_and_shorts():
    values = np.random.default_rng(1).normal(0.02, 0.05, (1000, 60))
    weights = pd.DataFrame(values, pd.bdate_range("2021-01-04", periods=1000)).add_prefix("A")
    traces = weights_figure(weights, weights.abs().mean())["traces"]
    assert {"Others", "Others (short)"} <= {trace["name"] for trace in traces}
    total = np.sum([trace["y"] for trace in traces], axis=0)
    assert len(total) == MOST_DECISIONS
    np.testing.assert_allclose(total[[0, -1]], values.sum(axis=1)[[0, -1]], atol=1e-3)


def test_numbers_keep_five_digits_and_leave_gaps():
    values = [0.0, 1 / 3, -2e-7 / 3, 1234.56, np.nan, np.inf]
    assert json.dumps(numbers(values)) == "[0.0, 0.33333, -6.6667e-08, 1234.6, null, null]"
