"""From trials to jobs: load their data, and give them all the same start."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from drcore import DrcoreError, InputError, Notice
from drcore.backtest import Plan
from flows.data import Dataset
from flows.pipelines.rules import rules, strategy_of
from flows.pipelines.sweep.code import LIBRARIES, OWN_CODE, user_code
from flows.pipelines.sweep.grid import SweepGrid, Trial, deciding_settings
from flows.pipelines.sweep.job import Job
from flows.study import Study
from flows.study.slips import SLIP

Load = Callable[[Study, Path], Dataset]

# The keys of `[backtest]` that `load_data` reads.
_DATA_RULES = {"benchmark", "risk_free", "membership", "periods_per_year"}


@dataclass(frozen=True)
class SweepPlan:
    """Each trial, by name, has a job or the failure that leaves it without one."""

    grid: SweepGrid
    jobs: Mapping[str, Job]
    failures: Mapping[str, DrcoreError]
    start: pd.Timestamp  # no trial decides before this date
    periods_per_year: float
    data_hashes: tuple[str, ...]
    notices: Mapping[str, tuple[Notice, ...]]  # about each trial's data


@dataclass(frozen=True, eq=False)
class _Loaded:
    """A dataset, with what would otherwise be worked out again for each trial."""

    dataset: Dataset
    returns: pd.DataFrame
    sha256: str


def plan_trials(grid: SweepGrid, store: Path, load: Load) -> SweepPlan:
    """All trials start when the last of them can, so that they are compared on the same dates."""
    data, failures = _load_each_once(grid.trials, store, load)
    firsts, frequencies = [], {}
    for trial in grid.trials:
        if trial.name in data:
            try:
                own = data[trial.name]
                strategy_of(trial.study, own.dataset, grid.strategy)
                alone = Plan(own.returns, rules(trial.study, own.dataset))
                firsts.append(alone.history.dates[int(alone.rows[0])])
            except InputError as error:
                failures[trial.name] = error
                del data[trial.name]
            else:
                history = alone.history
                frequencies[trial.name] = history.decision_year, history.periods_per_year
    if not data:
        raise all_failed(failures)
    start = max(firsts)
    jobs = {
        trial.name: _job(trial.study, grid.strategy, data[trial.name], start)
        for trial in grid.trials
        if trial.name in data
    }
    hashes = tuple(dict.fromkeys(each.sha256 for each in data.values()))
    # Trials share a dataset, which carries the slips of only the first to load it.
    notices = {
        trial.name: (
            *trial.study.notices,
            *(each for each in data[trial.name].dataset.notices if each.kind != SLIP),
        )
        for trial in grid.trials
        if trial.name in data
    }
    return SweepPlan(grid, jobs, failures, start, _one_frequency(frequencies), hashes, notices)


def all_failed(failures: Mapping[str, DrcoreError]) -> DrcoreError:
    """An error of the first failure's kind, which decides the command's exit code."""
    name, error = next(iter(failures.items()))
    return type(error)(f"Every trial failed. With {name}: {error}")


def _load_each_once(
    trials: tuple[Trial, ...], store: Path, load: Load
) -> tuple[dict[str, _Loaded], dict[str, DrcoreError]]:
    """Bad data fails its own trials. An outage stops the sweep, since a later try may succeed."""
    sharing: dict[str, list[Trial]] = {}
    for trial in trials:
        read = [trial.study.data, trial.study.backtest.model_dump(include=_DATA_RULES)]
        tables = [(model, model.hashes()) for model in trial.study.weight_tables.values()]
        sharing.setdefault(repr([*read, trial.study.groups, tables]), []).append(trial)
    loaded: dict[str, _Loaded] = {}
    failures: dict[str, DrcoreError] = {}
    for group in sharing.values():
        study, names = group[0].study, [trial.name for trial in group]
        try:
            dataset = load(study, store)
            returns = dataset.returns()
        except InputError as error:
            failures |= dict.fromkeys(names, error)
        else:
            loaded |= dict.fromkeys(names, _Loaded(dataset, returns, dataset.sha256()))
    return loaded, failures


def _one_frequency(by_trial: Mapping[str, tuple[float, float]]) -> float:
    """Each trial has its customary periods in a year, which must agree, and its measured ones."""
    examples = {customary: name for name, (customary, _) in by_trial.items()}
    if len(examples) > 1:
        found = " and ".join(f"{periods:g} with {name}" for periods, name in examples.items())
        raise InputError(
            f"sweep.grid: the trials' returns cannot share one table: the periods in a year are "
            f"{found}. Run a sweep for each."
        )
    return next(iter(by_trial.values()))[1]


def _job(study: Study, strategy: str, data: _Loaded, start: pd.Timestamp) -> Job:
    settings = deciding_settings(study, strategy)
    code = [OWN_CODE, user_code(study.strategies[strategy]), _versions()]
    identity = json.dumps([data.sha256, settings, start.isoformat(), code])
    return Job(
        key=hashlib.sha256(identity.encode()).hexdigest(),
        returns=data.returns,
        strategies={strategy: strategy_of(study, data.dataset, strategy)},
        rules=replace(rules(study, data.dataset), start=start),
    )


@cache
def _versions() -> list[str]:
    return [version(package) for package in ("drcore", *LIBRARIES)]
