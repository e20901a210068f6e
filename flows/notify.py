"""Messages through the Prefect notification block that a study names in `live.notify`."""

import re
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

# A message is read on a phone. The orders file holds them all.
MAX_ORDERS = 20
# Read as text, since a study that no longer parses is among the failures to report.
_NOTIFY_SETTING = re.compile(r"""^[^#\n]*\bnotify\s*=\s*["']([^"'\n]+/[^"'\n]+)["']""", re.M)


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


def orders_ready(study_settings: Study, run: Run) -> None:
    """Send a rebalance's orders, if the study asks for that. Never raises."""
    if not (study_settings.live and (name := study_settings.live.notify)):
        return
    try:
        _send(name, f"{study_settings.name}: orders ready", _describe_orders(run))
    except Exception as error:
        get_run_logger().warning(_not_sent(name, error))


def on_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A flow's hook: say that the run failed and why, if its study asks for that. Never raises."""
    study = Path(flow_run.parameters.get("study", ""))
    if not (setting := _NOTIFY_SETTING.search(server.read_if_there(study))):
        return
    try:
        _send(setting[1], f"{flow_run.name}: {state.name}", f"{study}\n{state.message}")
    except Exception as error:
        flow_run_logger(flow_run, flow).warning(_not_sent(setting[1], error))


def _describe_orders(run: Run) -> str:
    header, *orders = report.orders_table(run)
    lines = [" | ".join(row) for row in (header, *orders[:MAX_ORDERS])] if orders else []
    if len(orders) > MAX_ORDERS:
        lines.append(f"There are {len(orders) - MAX_ORDERS} more orders.")
    where = server.address_of(run.report) or run.report
    return "\n".join([report.describe_rebalance(run), *lines, f"Report: {where}"])


def _send(name: str, subject: str, body: str) -> None:
    block = load_block(name)
    with block.raise_on_failure():
        block.notify(body, subject=subject)  # type: ignore[unused-coroutine]


def _not_sent(name: str, error: Exception) -> str:
    # Only our own words are quoted: a service's error may hold the webhook's secret address.
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}."
    return f"No notification was sent through {name!r}: {reason}"
