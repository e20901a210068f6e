"""The report: one HTML file that opens offline."""

from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from flows.report import charts
from flows.report.summary import METRICS, describe_backtest, metrics_table
from flows.store import Run


def write_report(run: Run) -> None:
    returns, weights = run.table("returns"), run.table("weights")
    strategies, baselines = list(returns.columns), run.manifest["backtest"]["baselines"]
    styles = charts.line_styles(strategies, baselines)
    columns = metrics_table(run)[1:]
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("report.html.jinja").render(
        run=run,
        description=describe_backtest(run),
        styles=styles,
        baselines=baselines,
        metrics=[
            (metric, [column[position] for column in columns])
            for position, metric in enumerate(METRICS, start=1)
        ],
        wealth=charts.wealth_chart(returns, styles),
        drawdown=charts.drawdown_chart(returns, styles),
        weights={name: charts.weights_chart(pd.DataFrame(weights[name])) for name in strategies},
        plotly=get_plotlyjs(),
    )
    run.report.write_text(page, encoding="utf-8")
