"""The backtest flow: study -> data -> a walk forward for each strategy -> run folder and report."""

import datetime as dt
from pathlib import Path

from flows.orchestration import artifacts, tasks
from flows.pipelines import backtest as pipeline
from flows.store import Run


@tasks.as_flow
def backtest(
    study: Path,
    store: Path = Path("runs"),
    window: int | str | None = None,
    rebalance: int | str | None = None,
    cost_bps: float | None = None,
    lag: int | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Run:
    """Backtest a study's strategies and baselines, and store the run with its report.

    Args:
        study: The study file.
        store: The folder that holds the runs.
        window: In place of backtest.window: a number of rows, or "expanding".
        rebalance: In place of backtest.rebalance: a calendar such as "weekly", or a number of rows.
        cost_bps: In place of backtest.cost_bps: the cost of trading, in basis points.
        lag: In place of backtest.lag: the rows between a decision and its trade.
        start: In place of backtest.start: the earliest date of a decision.
        end: In place of data.end: the last date of the data.
    """
    overrides = {
        "backtest.window": window,
        "backtest.rebalance": rebalance,
        "backtest.cost_bps": cost_bps,
        "backtest.lag": lag,
        "backtest.start": start,
        "data.end": end,
    }
    given = {key: value for key, value in overrides.items() if value is not None}
    run = pipeline.run(pipeline.prepare(study, store, given), store, tasks.AS_TASKS)
    artifacts.publish_backtest(run)
    return run
