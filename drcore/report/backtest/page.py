"""The parts, put together."""

from dataclasses import replace

from drcore.evaluation import Evaluation
from drcore.report import costs, plot
from drcore.report.backtest import calendar, comparisons, forecasts, holdings, losses, solver
from drcore.report.backtest.assumptions import assumptions
from drcore.report.backtest.headline import picture
from drcore.report.backtest.view import View
from drcore.report.render import RunInfo, render
from drcore.report.summary import (
    METRICS,
    describe_backtest,
    headline_table,
    metrics_table,
    with_matched,
)
from drcore.text import Table

_MATCHED_LABEL = "{}, matched"


def backtest_page(evaluation: Evaluation, title: str, run: RunInfo | None = None) -> str:
    """With `run`, the page also says how to repeat it."""
    view = View.of(evaluation)
    return render(
        "backtest/page.html.jinja",
        title=title,
        run=run,
        view=view,
        description=describe_backtest(view),
        verdict=view.verdict,
        headline=_by_metric(headline_table(view.metrics)),
        picture=picture(view),
        paid=costs.in_brief(view.setup),
        matched=_matched_table(view),
        wealth=plot.wealth_figure(view.returns, view.styles),
        comparisons=comparisons.comparisons(view),
        metrics=_explained_metrics(view),
        drawdowns=losses.drawdowns(view),
        tails=losses.tails(view),
        rolling=losses.rolling_risk(view),
        calendar=calendar.calendar_returns(view),
        allocations=holdings.allocations(view),
        contributions=holdings.contributions(view),
        trading=holdings.trading(view),
        var_backtest=forecasts.var_backtest(view),
        frontier=forecasts.frontier(view),
        solver=solver.solver_table(view),
        assumptions=assumptions(view),
    )


def notebook_view(evaluation: Evaluation) -> str:
    """A fragment of HTML: the verdict, its picture and the main metrics."""
    return render(
        "backtest/notebook.html.jinja",
        verdict=evaluation.verdict,
        picture=picture(View.of(evaluation)),
        metrics=headline_table(with_matched(evaluation, _MATCHED_LABEL)),
        notices=evaluation.notices,
        description=describe_backtest(evaluation),
    )


def _matched_table(view: View) -> Table | None:
    if view.matched_metrics.empty:
        return None
    paired = replace(view, metrics=view.metrics.loc[view.matched_metrics.index])
    return headline_table(with_matched(paired, _MATCHED_LABEL))


def _explained_metrics(view: View) -> Table:
    """A row for each metric, which ends with its meaning."""
    header, *rows = _by_metric(metrics_table(view.metrics))
    meanings = {metric.label: metric.meaning for metric in METRICS}
    return [[*header, "Meaning"], *([*row, meanings[row[0]]] for row in rows)]


def _by_metric(by_strategy: Table) -> Table:
    header, *rows = (list(column) for column in zip(*by_strategy, strict=True))
    return [["Metric", *header[1:]], *rows]
