"""The fetch flow: study -> checked data."""

from pathlib import Path

from prefect import flow

from flows import artifacts, notify, tasks
from flows.data import Dataset
from flows.study import load_study


@flow(
    name="fetch",
    flow_run_name=artifacts.run_name,
    persist_result=False,
    on_failure=[notify.on_failure],
    on_crashed=[notify.on_failure],
)
def fetch(study: Path, store: Path = Path("runs")) -> Dataset:
    """Load and check a study's data.

    Args:
        study: The study file.
        store: The folder that holds the price cache.
    """
    settings = load_study(study)
    dataset = tasks.load_data(settings, store)
    artifacts.publish_coverage(settings.name, dataset)
    return dataset
