"""Everything that a backtest's report tests or solves, done once and stored with the run."""

from dataclasses import replace

import pandas as pd

from drcore import BacktestResult, DrcoreError, Notice
from flows.data import Dataset
from flows.evidence.comparisons import compare
from flows.evidence.frontier import latest_frontier
from flows.evidence.promises import forecasts, promises
from flows.study import Study


def gather_evidence(
    study: Study, dataset: Dataset, result: BacktestResult
) -> tuple[BacktestResult, dict[str, pd.DataFrame]]:
    """The result, with a notice of what could not be done, and the tables by name."""
    promised = forecasts(result, study.strategies)
    tables = {
        "comparisons": compare(result, study.strategies, study.baselines),
        "forecasts": promised,
        "promises": promises(promised, result.level),
        "turnover": result.turnover,
    }
    try:
        tables["frontier"] = latest_frontier(study, dataset, result)
    except DrcoreError as error:  # not worth losing a finished backtest for
        tables["frontier"] = pd.DataFrame({"strategy": [], "mean": [], "cvar": []})
        notice = Notice("no-frontier", f"The last window has no frontier to draw: {error}")
        result = replace(result, notices=(*result.notices, notice))
    return result, tables
