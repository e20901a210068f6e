"""Messages through the Prefect notification block that a study names in `live.notify`."""

import re
import textwrap
from pathlib import Path
from typing import Any

from prefect import Flow
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun, State
from prefect.logging.loggers import flow_run_logger, get_run_logger

from drcore import InputError
from flows import report, server
from flows.store import Run
from flows.study import Study

# A message is read on a phone. The report holds every order and every warning.
MAX_ORDERS, MAX_WARNINGS, MAX_WARNING_LENGTH = 20, 5, 200
# Read as text, since a study that no longer parses is among the failures to report.
_NOTIFY_SETTING = re.compile(r"""^[^#\n]*\bnotify\s*=\s*["']([^"'\n]+)["']""", re.M)


def load_block(name: str) -> NotificationBlock:
    """The notification block with a name such as "slack-webhook/desk"."""
    advice = "`prefect block ls` lists the blocks, and the Prefect UI adds one under Blocks."
    try:
        block = Block.load(name, _sync=True)  # type: ignore[call-arg]
    except (ValueError, KeyError):  # no such block, or its type is not installed
        raise InputError(f"live.notify: Prefect has no block {name!r}. {advice}") from None
    if not hasattr(block, "notify"):
        raise InputError(f"live.notify: the block {name!r} cannot send a message. {advice}")
    return block  # type: ignore[return-value]


def orders_ready(study: Study, run: Run) -> None:
    """Send a rebalance's orders, if the study asks for that. Never raises."""
    if not (study.live and (name := study.live.notify)):
        return
    try:
        _send(name, f"{study.name}: orders ready", _describe_orders(run))
    except Exception as error:
        get_run_logger().warning(_not_sent(name, error))


def on_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A flow's hook: say that the run failed and why, if its study asks for that. Never raises."""
    study = Path(flow_run.parameters.get("study", ""))
    if not (setting := _NOTIFY_SETTING.search(server.read_if_there(study))):
        return
    # Not the run's name: after a crash, the runner knows only the random one that it began with.
    subject = f"{study.name}: {flow.name} {str(state.name).lower()}"
    try:
        _send(setting[1], subject, f"{state.message}\nStudy: {study}\nFlow run: {flow_run.id}")
    except Exception as error:
        flow_run_logger(flow_run, flow).warning(_not_sent(setting[1], error))


def _describe_orders(run: Run) -> str:
    header, *orders = report.orders_table(run)
    warnings = [f"Warning: {textwrap.shorten(text, MAX_WARNING_LENGTH)}" for text in run.warnings]
    lines = [
        report.describe_rebalance(run),
        *_first(warnings, MAX_WARNINGS, "warnings"),
        *([" | ".join(header)] if orders else []),
        *_first([" | ".join(order) for order in orders], MAX_ORDERS, "orders"),
        f"Report: {server.address_of(run.report) or run.report}",
    ]
    return "\n".join(lines)


def _first(lines: list[str], limit: int, what: str) -> list[str]:
    rest = [f"There are {len(lines) - limit} more {what}."] if len(lines) > limit else []
    return lines[:limit] + rest


def _send(name: str, subject: str, body: str) -> None:
    block = load_block(name)
    with block.raise_on_failure():
        block.notify(body, subject=subject)  # type: ignore[unused-coroutine]


def _not_sent(name: str, error: Exception) -> str:
    # Only our own words are quoted: a service's error may hold the webhook's secret address.
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}."
    return f"No notification was sent through {name!r}: {reason}"
