"""Messages through the Prefect notification block that a study names in `live.notify`."""

import datetime as dt
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect import Flow
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun, State
from prefect.logging.loggers import flow_run_logger, get_run_logger

from drcore import InputError, report
from drcore.checks import listing
from flows.orchestration import server
from flows.pipelines.rebalance.steps import journal_of
from flows.store import Run
from flows.store.reports import read_rebalance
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


@contextmanager
def announcing_orders(study: Study, store: Path) -> Iterator[None]:
    """Send any unannounced orders when the `with` body of a flow ends or fails.

    They are not sent before it, since the body may replace them.
    """
    began = dt.datetime.now(dt.UTC)

    def announce() -> None:
        for fault in announce_orders(study, store, began):
            get_run_logger().warning(fault)

    try:
        yield
    except Exception:
        announce()
        raise
    announce()


def announce_orders(study: Study, store: Path, began: dt.datetime) -> list[str]:
    """Send the account's newest orders if no run has yet. Returns what went wrong; never raises.

    Orders that were stored before `began` are marked as delayed.
    """
    if not (study.live and study.live.strategy and (name := study.live.notify)):
        return []
    try:
        journal = journal_of(study, store)
        if not journal.unannounced():  # the usual case, which need not wait for the lock
            return []
        with journal.locked():  # of two runs that end together, only one sends
            if runs := journal.unannounced():
                _send(name, f"{study.name}: orders ready", _describe_orders(runs, began))
                journal.mark_announced(runs[0])
    except Exception as error:
        return [f"{_not_sent(name, error)} The next rebalance tries again."]
    return []


def on_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A flow's hook: say that the run failed and why, if its study asks for that. Never raises."""
    for fault in announce_failure(flow.name, flow_run, state):
        flow_run_logger(flow_run, flow).warning(fault)


def announce_failure(flow_name: str, flow_run: FlowRun, state: State[Any]) -> list[str]:
    """Returns what went wrong in sending; never raises."""
    study = Path(flow_run.parameters.get("study", ""))
    if not (setting := _NOTIFY_SETTING.search(server.read_if_there(study))):
        return []
    # Not the run's name: after a crash, the runner knows only the random one that it began with.
    subject = f"{study.name}: {flow_name} {str(state.name).lower()}"
    try:
        _send(setting[1], subject, f"{state.message}\nStudy: {study}\nFlow run: {flow_run.id}")
    except Exception as error:
        return [_not_sent(setting[1], error)]
    return []


def _describe_orders(unannounced: list[Run], began: dt.datetime) -> str:
    """Only the newest orders are listed: older ones could be sent to a broker by mistake."""
    run, *replaced = unannounced
    view = read_rebalance(run)
    header, *orders = report.orders_table(view)
    warnings = [f"Warning: {textwrap.shorten(text, MAX_WARNING_LENGTH)}" for text in run.warnings]
    delay = f"This message is delayed: the orders were stored at {run.created:%Y-%m-%d %H:%M} UTC."
    dates = listing(dict.fromkeys(earlier.as_of for earlier in replaced))
    replacement = f"They take the place of orders that were never announced, of {dates}."
    lines = [
        report.describe_rebalance(view),
        *([delay] if run.created < began else []),
        *([replacement] if replaced else []),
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
