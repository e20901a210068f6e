"""The sweep flow: study -> grid -> data -> a walk forward for each trial -> one run folder."""

from pathlib import Path

from flows.orchestration import artifacts, tasks
from flows.pipelines import sweep as pipeline
from flows.store import Run


@tasks.as_flow
def sweep(study: Path, store: Path = Path("runs")) -> Run:
    """Backtest one strategy at every point of the study's grid, and store the trials as one run.

    Args:
        study: The study file.
        store: The folder that holds the runs.
    """
    grid = pipeline.prepare(study, store)
    for warning in pipeline.exposure_warnings(grid.settings):
        tasks.AS_TASKS.log(warning)
    run = pipeline.run(grid, store, tasks.AS_TASKS)
    artifacts.publish_sweep(run)
    return run
