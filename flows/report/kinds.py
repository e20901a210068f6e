"""What differs between the reports of backtests, rebalances and sweeps."""

from collections.abc import Callable
from typing import NamedTuple

from flows.report import backtest, sweep
from flows.report.rebalance import describe_rebalance, write_rebalance_report
from flows.store import Run


class _Kind(NamedTuple):
    write: Callable[[Run], None]
    headline: Callable[[Run], str]


_KINDS = {
    "backtest": _Kind(backtest.write_backtest_report, lambda run: backtest.verdict(run)[0]),
    "rebalance": _Kind(
        write_rebalance_report, lambda run: " ".join(describe_rebalance(run).splitlines()[:2])
    ),
    "sweep": _Kind(sweep.write_sweep_report, lambda run: sweep.verdict(run)[0]),
}


def write_report(run: Run) -> None:
    """Make the run's page from its other files."""
    _KINDS[run.manifest["kind"]].write(run)


def headline(run: Run) -> str:
    """The run's outcome in a sentence or two."""
    return _KINDS[run.manifest["kind"]].headline(run)
