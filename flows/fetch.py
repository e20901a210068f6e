"""The fetch flow: study -> checked data."""

from pathlib import Path

from flows.data import Dataset
from flows.orchestration import artifacts, tasks
from flows.study import load_study


@tasks.as_flow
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
