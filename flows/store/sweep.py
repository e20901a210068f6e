"""What a sweep leaves in its run folder. docs/formats.md describes each file."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from drcore import Notice, Strategy
from drcore.evaluation import ComparedTrials
from flows.data import to_csv
from flows.store.own_files import copy_own_files
from flows.store.run import STUDY, Run, to_json, write_table
from flows.study import Study


@dataclass(frozen=True, eq=False)
class SweepResult:
    """Trials by name. `points` has all, `errors` the failed, and `trials` the rest."""

    strategy: str
    axes: Mapping[str, Sequence[Any]]
    points: Mapping[str, Mapping[str, Any]]
    errors: Mapping[str, str]
    trials: ComparedTrials
    first_decision: dt.date
    data_hashes: tuple[str, ...]
    notices: tuple[Notice, ...]
    variants: tuple[Strategy, ...] = ()  # the strategy as each trial has it


def write_sweep(folder: Path, study: Study, result: SweepResult) -> Run:
    trials = result.trials
    write_table(folder, "returns", trials.returns)
    write_table(folder, "risk_free", trials.risk_free.to_frame("risk_free"))
    write_table(folder, "trials", _trials(result))
    for name, table in trials.selection_bias.tables.items():
        write_table(folder, name, table)
    (folder / "metrics.csv").write_text(to_csv(trials.metrics), encoding="utf-8")
    (folder / STUDY).write_text(study.to_toml(), encoding="utf-8")
    contents = {
        "study": study.resolved(),
        "sweep": {
            "strategy": result.strategy,
            "axes": result.axes,
            "trials": len(result.points),
            "failed": len(result.errors),
            "first_decision": result.first_decision,
            "start": trials.returns.index[0],
            "end": trials.returns.index[-1],
            "periods_per_year": trials.periods_per_year,
            "level": study.backtest.level,
            "data_sha256": result.data_hashes,
        },
        "files": copy_own_files(folder, ((result.strategy, each) for each in result.variants)),
        "metrics": trials.metrics.to_dict(orient="index"),
        "overfitting": trials.selection_bias.figures,
        "warnings": [asdict(notice) for notice in result.notices],
    }
    return Run.create(folder, "sweep", contents)


def setting_text(value: Any) -> str:
    """A value of the grid as it appears in a trial's name."""
    plain = to_json(value)
    return plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)


def _trials(result: SweepResult) -> pd.DataFrame:
    names = list(result.points)
    settings = {
        axis: _column([point[axis] for point in result.points.values()]) for axis in result.axes
    }
    status = ["failed" if name in result.errors else "completed" for name in names]
    errors = pd.Series([result.errors.get(name) for name in names], dtype="str")
    return pd.DataFrame({"trial": names, **settings, "status": status, "error": errors})


def _column(values: list[Any]) -> list[Any]:
    """A Parquet column has one type, so an axis that is not all numbers is stored as text."""
    if all(type(value) in (int, float) for value in values):
        return values
    return [setting_text(value) for value in values]
