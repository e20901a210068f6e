"""The parts, put together."""

from flows.report import plot
from flows.report.backtest import calendar, comparisons, holdings, losses, promises, solver
from flows.report.backtest.assumptions import assumptions
from flows.report.backtest.verdict import verdict
from flows.report.backtest.view import View
from flows.report.render import render, write_page
from flows.report.summary import METRICS, describe_backtest, headline_table, metrics_table
from flows.report.text import Table
from flows.store import Run


def write_backtest_report(run: Run) -> None:
    view = View.of(run)
    page = render(
        "backtest/page.html.jinja",
        run=run,
        view=view,
        description=describe_backtest(run),
        verdict=verdict(run),
        headline=_by_metric(headline_table(run)),
        wealth=plot.wealth_figure(view.returns, view.styles),
        comparisons=comparisons.comparisons(view),
        metrics=_explained_metrics(run),
        drawdowns=losses.drawdowns(view),
        tails=losses.tails(view),
        rolling=losses.rolling_risk(view),
        calendar=calendar.calendar_returns(view),
        allocations=holdings.allocations(view),
        trading=holdings.trading(view),
        promises=promises.promises(view),
        frontier=promises.frontier(view),
        solver=solver.solver_table(view),
        assumptions=assumptions(view),
        study=run.study_text(),
    )
    write_page(run.report, page)


def _explained_metrics(run: Run) -> Table:
    """A row for each metric, which ends with its meaning."""
    header, *rows = _by_metric(metrics_table(run))
    explained = [[*row, metric.meaning] for row, metric in zip(rows, METRICS, strict=True)]
    return [[*header, "Meaning"], *explained]


def _by_metric(by_strategy: Table) -> Table:
    header, *rows = (list(column) for column in zip(*by_strategy, strict=True))
    return [["Metric", *header[1:]], *rows]
