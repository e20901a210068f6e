"""What a flow run shows in the Prefect UI."""

import logging
import re
from base64 import b64encode
from pathlib import Path

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.runtime import flow_run

from drcore import DrcoreError, InputError, report
from flows.data import Dataset
from flows.orchestration import server
from flows.store import Run, slug
from flows.store.reports import read_backtest, read_rebalance, read_sweep
from flows.study import load_study

# An artifact is a summary. The run's folder holds every warning and every row.
MAX_WARNINGS, MAX_ROWS = 20, 100


def run_name() -> str:
    """A flow's `flow_run_name`, such as "backtest us-large-caps window=504"."""
    parameters = dict(flow_run.parameters)
    file = Path(parameters.pop("study"))
    try:
        name = load_study(file).name
    except InputError:  # the flow itself will say what is wrong
        name = file.stem
    given = [
        f"{k}={value}" for k, value in parameters.items() if k != "store" and value is not None
    ]
    return " ".join([str(flow_run.flow_name), name, *given])


def publish_coverage(study_name: str, dataset: Dataset) -> None:
    _log_warnings([notice.message for notice in dataset.notices])
    create_table_artifact(
        dataset.coverage(), key=f"fetch-{slug(study_name)}", description="Coverage by ticker"
    )


def publish_backtest(run: Run) -> None:
    evaluation = read_backtest(run)
    picture = report.wealth_thumbnail(evaluation.returns, evaluation.setup.baselines).encode()
    chart = f"![Value of 1 invested](data:image/svg+xml;base64,{b64encode(picture).decode()})"
    verdict = map(_escape, evaluation.verdict)
    table = report.headline_table(report.with_matched(evaluation, "{}, matched"))
    _publish(run, report.describe_backtest(evaluation), *verdict, _table(table), chart)


def publish_rebalance(run: Run) -> None:
    view, orders = read_rebalance(run), f"Orders: {_link(run.orders)}"
    _publish(run, report.describe_rebalance(view), orders, _table(report.orders_table(view)))


def publish_sweep(run: Run) -> None:
    sweep = read_sweep(run)
    _publish(run, report.describe_sweep(sweep), _table(report.trials_table(sweep)))


def _publish(run: Run, description: str, *sections: str) -> None:
    name = run.manifest["study"]["name"]
    warnings = _log_warnings(run.warnings)
    get_run_logger().info("Report: %s", server.address_of(run.report) or run.report)
    paragraphs = [
        f"# {_escape(name)}",
        _escape(description),
        f"Report: {_link(run.report)}",
        *sections,
        *(f"Warning: {_escape(warning)}" for warning in warnings),
    ]
    create_markdown_artifact(
        "\n\n".join(filter(None, paragraphs)),
        key=f"{run.manifest['kind']}-{slug(name)}",
        description=f"Run {run.id}",
    )


def _table(table: list[list[str]]) -> str:
    header, *rows = ([_escape(cell) for cell in row] for row in table)
    if not rows:
        return ""
    rule = [":--", *["--:"] * (len(header) - 1)]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows[:MAX_ROWS])]
    if len(rows) > MAX_ROWS:
        lines.append(f"\nThe report has {len(rows) - MAX_ROWS} more rows.")
    return "\n".join(lines)


def _link(file: Path) -> str:
    """A link while `drcore serve` offers the file, or else its path: the UI drops file: links."""
    address = server.address_of(file)
    return f"[{_escape(file.name)}]({address})" if address else _escape(str(file))


def _log_warnings(messages: list[str]) -> list[str]:
    """Log the first warnings and a count of the rest, and return those lines."""
    lines = messages[:MAX_WARNINGS]
    if len(messages) > MAX_WARNINGS:
        lines.append(f"There are {len(messages) - MAX_WARNINGS} more warnings.")
    for line in lines:
        get_run_logger().warning(line)
    return lines


def _escape(text: str) -> str:
    """Keep users' text from being read as Markdown or HTML."""
    return re.sub(r"([\\`*_\[\]<>|#&~])", r"\\\1", " ".join(text.split()))


def _drop_traceback(record: logging.LogRecord) -> bool:
    """Our errors say what is wrong, and a traceback would bury that. A bug keeps its own."""
    if record.exc_info and isinstance(record.exc_info[1], DrcoreError):
        record.exc_info = None
    return True


for _logger in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_logger).addFilter(_drop_traceback)
