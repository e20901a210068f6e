"""One trial as a worker gets it and hands it back. Nothing here reads or writes a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import version

import pandas as pd

from drcore import (
    DrcoreError,
    InfeasibleError,
    InputError,
    Notice,
    Strategy,
    UnboundedError,
)
from drcore.backtest import Rules, run_backtest
from drcore.interruption import Stopped
from flows.pipelines.sweep.code import OWN_CODE


@dataclass(frozen=True, eq=False)
class Job:
    """The arguments of one backtest. `key` is a hash of all that decides its result."""

    key: str
    returns: pd.DataFrame
    strategies: Mapping[str, Strategy]
    rules: Rules


@dataclass(frozen=True, eq=False)
class TrialResult:
    """What a sweep needs of a finished trial.

    Attributes:
        earned: By date, the trial's `return` and the `risk_free` one.
        trading: The metrics that its returns alone do not give.
    """

    earned: pd.DataFrame
    trading: Mapping[str, float]
    notices: tuple[Notice, ...]


Outcome = TrialResult | DrcoreError
Finish = Callable[[Job, Outcome], None]


@dataclass(frozen=True, eq=False)
class JobBatch:
    """Jobs that travel to a worker together, and so share one copy of their data."""

    name: str
    jobs: tuple[Job, ...]
    version: str  # of the drcore that sent it
    code: str  # and its fingerprint, under which the results will be cached


def run_job(job: Job) -> Outcome:
    """A failure is returned, not raised, so that it costs no other trial."""
    try:
        result = run_backtest(job.returns, job.strategies, job.rules)
    except Stopped:
        raise
    except Exception as error:
        return _plain(error)
    earned = pd.DataFrame({"return": result.returns.iloc[:, 0], "risk_free": result.risk_free})
    trading = {key: float(result.metrics[key].iloc[0]) for key in ("turnover", "costs_paid")}
    return TrialResult(earned, trading, result.notices)


def run_batch(batch: JobBatch) -> list[Outcome]:
    if (installed := version("drcore")) != batch.version:
        raise InputError(
            f"sweep.dask: a worker has drcore {installed}, and this is {batch.version}. "
            "Install the same version on the cluster."
        )
    if batch.code != OWN_CODE:
        raise InputError(
            "sweep.dask: a worker runs other code than this drcore, under the same version number. "
            "Install the same code on the cluster, and restart its workers."
        )
    return [run_job(job) for job in batch.jobs]


def _plain(error: Exception) -> DrcoreError:
    """Only the error's kind and message: the rest may not pickle, and keeps arrays alive."""
    for kind in (InputError, InfeasibleError, UnboundedError, DrcoreError):
        if isinstance(error, kind):
            return kind(str(error))
    return DrcoreError(f"{type(error).__name__}: {error}")
