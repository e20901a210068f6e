"""What a flow run shows in the Prefect UI."""

import re

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from flows.data import Dataset
from flows.report import describe_backtest, headline_table
from flows.store import Run, slug

# An artifact is a summary. The manifest and the report hold every warning.
MAX_WARNINGS = 20


def publish_coverage(study_name: str, dataset: Dataset) -> None:
    _log_warnings([notice.message for notice in dataset.notices])
    create_table_artifact(
        dataset.coverage(), key=f"fetch-{slug(study_name)}", description="Coverage by ticker"
    )


def publish_backtest(run: Run) -> None:
    name = run.manifest["study"]["name"]
    warnings = _log_warnings([warning["message"] for warning in run.manifest["warnings"]])
    header, *rows = ([_escape(cell) for cell in row] for row in headline_table(run))
    rule = [":--", *["--:"] * (len(header) - 1)]
    paragraphs = [
        f"# {_escape(name)}",
        _escape(describe_backtest(run)),
        "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)),
        *(f"Warning: {_escape(warning)}" for warning in warnings),
        f"Report: {_escape(str(run.report))}",
    ]
    create_markdown_artifact(
        "\n\n".join(paragraphs), key=f"backtest-{slug(name)}", description=f"Run {run.id}"
    )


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
