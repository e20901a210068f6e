"""From the trials' outcomes, some of them failures, to one result."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from drcore import DrcoreError, Notice
from drcore.evaluation import compare_trials
from flows.pipelines.sweep.job import Outcome, TrialResult
from flows.pipelines.sweep.plan import SweepPlan, all_failed
from flows.store.sweep import SweepResult


def compare(plan: SweepPlan, outcomes: Mapping[str, Outcome]) -> SweepResult:
    """`outcomes` has every trial by name, in the grid's order."""
    records = {name: each for name, each in outcomes.items() if isinstance(each, TrialResult)}
    failures = {name: each for name, each in outcomes.items() if isinstance(each, DrcoreError)}
    if not records:
        raise all_failed(failures)
    rules = plan.grid.study.backtest
    trials = compare_trials(
        {name: record.earned for name, record in records.items()},
        {name: record.trading for name, record in records.items()},
        rules.level,
        plan.periods_per_year,
        remeasure=rules.periods_per_year is None,
    )
    notices = (
        *(
            Notice("failed-trial", f"The trial {name} failed: {error}", strategy=name)
            for name, error in failures.items()
        ),
        *trials.notices,
        *_merged({name: (*plan.notices[name], *each.notices) for name, each in records.items()}),
    )
    return SweepResult(
        strategy=plan.grid.strategy,
        axes=plan.grid.settings.grid,
        points={trial.name: trial.point for trial in plan.grid.trials},
        errors={name: str(error) for name, error in failures.items()},
        trials=trials,
        first_decision=plan.start,
        data_hashes=plan.data_hashes,
        notices=notices,
        variants=tuple(trial.study.strategies[plan.grid.strategy] for trial in plan.grid.trials),
    )


def _merged(notices: Mapping[str, tuple[Notice, ...]]) -> Iterator[Notice]:
    """Each message once, saying which trials it concerns unless it concerns all."""
    first: dict[str, Notice] = {}
    trials: dict[str, dict[str, None]] = {}
    for name, own in notices.items():
        for notice in own:
            first.setdefault(notice.message, notice)
            trials.setdefault(notice.message, {})[name] = None
    for message, (name, *others) in trials.items():
        if len(others) + 1 == len(notices):
            yield first[message]
        else:
            more = f" and {len(others)} more" if others else ""
            yield replace(first[message], message=f"{message} (In the trial {name}{more}.)")
