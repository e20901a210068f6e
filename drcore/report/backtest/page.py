"""The parts, put together."""

from drcore.evaluation import Evaluation
from drcore.report import plot
from drcore.report.backtest import calendar, comparisons, forecasts, holdings, losses, solver
from drcore.report.backtest.assumptions import assumptions
from drcore.report.backtest.view import View
from drcore.report.render import RunInfo, render
from drcore.report.summary import METRICS, describe_backtest, headline_table, metrics_table
from drcore.text import Table


def backtest_page(evaluation: Evaluation, run: RunInfo) -> str:
    view = View(**vars(evaluation))
    return render(
        "backtest/page.html.jinja",
        run=run,
        view=view,
        description=describe_backtest(view),
        verdict=view.verdict,
        headline=_by_metric(headline_table(view.metrics)),
        wealth=plot.wealth_figure(view.returns, view.styles),
        comparisons=comparisons.comparisons(view),
        metrics=_explained_metrics(view),
        drawdowns=losses.drawdowns(view),
        tails=losses.tails(view),
        rolling=losses.rolling_risk(view),
        calendar=calendar.calendar_returns(view),
        allocations=holdings.allocations(view),
        trading=holdings.trading(view),
        var_backtest=forecasts.var_backtest(view),
        frontier=forecasts.frontier(view),
        solver=solver.solver_table(view),
        assumptions=assumptions(view),
    )


def _explained_metrics(view: View) -> Table:
    """A row for each metric, which ends with its meaning."""
    header, *rows = _by_metric(metrics_table(view.metrics))
    explained = [[*row, metric.meaning] for row, metric in zip(rows, METRICS, strict=True)]
    return [[*header, "Meaning"], *explained]


def _by_metric(by_strategy: Table) -> Table:
    header, *rows = (list(column) for column in zip(*by_strategy, strict=True))
    return [["Metric", *header[1:]], *rows]
