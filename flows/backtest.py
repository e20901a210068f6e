"""The backtest flow: study -> data -> a walk forward for each strategy -> run folder and report."""

from pathlib import Path

from prefect import flow

from flows import artifacts, steps, tasks
from flows.store import Run


@flow(name="backtest", flow_run_name="backtest {study.stem}", persist_result=False)
def backtest(study: Path, store: Path = Path("runs")) -> Run:
    """Backtest a study's strategies and baselines, and store the run with its report.

    Args:
        study: The study file.
        store: The folder that holds the runs.
    """
    settings = steps.prepare_backtest(study, store)
    dataset = tasks.load_data(settings, store)
    results = steps.run_strategies(settings, dataset, tasks.run_strategy)
    run = tasks.save_backtest(settings, dataset, results, store)
    artifacts.publish_backtest(run)
    return run
