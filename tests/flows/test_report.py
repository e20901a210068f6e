import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from flows.report.charts import wealth_chart, weights_chart
from flows.store import Run


def charts(page):
    return [json.loads(text) for text in re.findall('application/json">(.*?)</script>', page)]


def test_the_report_is_rebuilt_from_the_run_folder_alone(cli, write_study):
    summary = cli("backtest", write_study(), "--json").json()
    original = Path(summary["report"]).read_bytes()
    moved = Path(shutil.move(summary["path"], Path.cwd()))
    for path in (moved / "report.html", Path("study.toml"), Path("prices.csv")):
        path.unlink()
    assert cli("report", moved).code == 0
    assert (moved / "report.html").read_bytes() == original


def test_the_charts_show_the_stored_returns(cli, write_study):
    run = Run.open(Path(cli("backtest", write_study(), "--json").json()["path"]))
    wealth, drawdown, *weights = charts(run.report.read_text(encoding="utf-8"))
    expected = np.cumprod(1 + run.table("returns")["loss-averse"].to_numpy())
    peaks = np.maximum.accumulate(np.maximum(expected, 1))
    np.testing.assert_allclose(wealth["traces"][0]["y"], expected, rtol=1e-4)
    np.testing.assert_allclose(drawdown["traces"][0]["y"], 1 - expected / peaks, atol=1e-5)
    assert len(weights) == 5


def test_the_wealth_axis_thins_its_labels_only_over_a_wide_range():
    def axis(gain):
        returns = pd.DataFrame({"a": gain}, pd.bdate_range("2021-01-04", periods=8))
        return wealth_chart(returns, {"a": {}})["layout"]["yaxis"]

    assert axis(1.0)["dtick"] == "D2"
    assert "dtick" not in axis(0.01)


def test_users_text_stays_text(cli, write_study):
    name = "=</script><b>[red]"
    study = write_study({'"small"': f'"{name}"', "loss-averse": f'"{name}"'})
    assert cli("backtest", study).out.count(name) == 2  # the title and the strategy's row
    run = Run.open(Path(cli("report", "--json").json()["path"]))
    page = run.report.read_text(encoding="utf-8")
    assert name not in page
    assert charts(page)[0]["traces"][0]["name"] == "=&lt;/script&gt;&lt;b&gt;[red]"
    assert f"\n'{name}," in (run.folder / "metrics.csv").read_text()


def test_the_weight_bands_add_up_with_many_assets_and_shorts():
    values = np.random.default_rng(1).normal(0.02, 0.05, (4, 60))
    weights = pd.DataFrame(values, pd.bdate_range("2021-01-04", periods=4)).add_prefix("A")
    traces = weights_chart(weights)["traces"]
    assert {"Others", "Others (short)"} <= {trace["name"] for trace in traces}
    total = np.sum([trace["y"] for trace in traces], axis=0)
    np.testing.assert_allclose(total, values.sum(axis=1), atol=1e-3)
