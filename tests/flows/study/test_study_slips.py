"""Settings that may be slips, and files that are no study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from drcore import InputError
from flows.pipelines import backtest
from flows.study import load_study

STUDY = """
[data]
source = "file"
path = "data.csv"
kind = "returns"
[backtest]
window = 40
level = 0.05
baselines = ["equal-weight"]
[strategies.tail]
model = "cvar"
level = 0.05
"""


def test_a_slip_is_stored_with_the_run_and_is_no_python_warning(recwarn):
    returns = np.random.default_rng(0).normal(0, 0.01, (150, 2))
    table = pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=150), ["A", "B"])
    table.to_csv("data.csv", index_label="date")
    Path("study.toml").write_text(STUDY)
    run = backtest.run(load_study(Path("study.toml")), Path("runs").absolute())
    keys = [message.partition(":")[0] for message in run.warnings if "write 0.95" in message]
    assert keys == ["backtest.level", "strategies.tail.level"]
    assert [str(warning.message) for warning in recwarn] == []


@pytest.mark.parametrize(
    "text",
    [
        "name = " + "[" * 5000 + "]" * 5000,
        "name = " + "[" * 200 + "]" * 200,
        "name = " + "{a = " * 5000 + "1" + "}" * 5000,
        "[constraints.upper" + ".a" * 900 + "]",
    ],
    ids=["lists", "fewer lists", "tables", "heading"],
)
def test_deep_nesting_is_refused(text):
    Path("study.toml").write_text(text)
    with pytest.raises(InputError, match="nested over 32 deep"):
        load_study(Path("study.toml"))
