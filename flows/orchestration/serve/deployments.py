"""The studies' deployments, and the runner that gives each of their runs a process."""

import asyncio
import multiprocessing
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from prefect import Flow
from prefect.client.schemas.schedules import CronSchedule
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from drcore import InputError
from flows.backtest import backtest
from flows.fetch import fetch
from flows.orchestration import notify
from flows.orchestration.serve import recovery
from flows.orchestration.serve.schedules import next_slots
from flows.orchestration.serve.signals import on_stop_signal
from flows.orchestration.serve.studies import ServedStudy
from flows.rebalance import rebalance
from flows.support.errors import ServiceError
from flows.sweep import sweep

# Prefect's own 10 s is a long wait for someone who has just started a run.
POLL_SECONDS = 2
# A concurrency limit that is never reached.
_AMPLE_SLOTS = 1_000


class Deployments:
    """Registered on creation. Their runs start once `run` is called."""

    def __init__(self, studies: Sequence[ServedStudy], store: Path) -> None:
        settings = get_current_settings()
        self.api_url, self.ui_url = str(settings.api.url), str(settings.ui_url)
        self._studies, self._store = studies, store
        self._runner = Runner(name="drcore", query_seconds=POLL_SECONDS)
        for study, schedules in [(study, _schedules(study)) for study in studies]:
            for flow in (backtest, fetch, sweep):
                self._add(flow, study)
            self._add(rebalance, study, schedules=schedules, concurrency_limit=_limit(study))

    def _add(self, flow: Flow[..., Any], study: ServedStudy, **options: Any) -> None:
        # The runner is given the flow itself, and so never imports one from the working folder.
        self._runner.add_flow(
            flow.with_options(on_running=[recovery.mark_alive]),
            name=study.name,
            parameters={"study": str(study.file), "store": str(self._store)},
            entrypoint_type=EntrypointType.MODULE_PATH,
            **options,
        )

    def block_warnings(self) -> list[str]:
        """For each missing block. It is no error, since one can be added only while serving."""
        faults = []
        for study in self._studies:
            if study.settings.live and study.settings.live.notify:
                try:
                    notify.load_block(study.settings.live.notify)
                except InputError as error:
                    faults.append(f"{study.file}: {error} Until then no message is sent.")
        return faults

    def run(self) -> None:
        """Start runs as they fall due. A signal cancels them and pauses the schedules."""
        try:
            with on_stop_signal(self._runner.handle_sigterm):
                asyncio.run(self._runner.start())
        except Exception as error:
            raise ServiceError(
                f"Lost the Prefect server at {self.api_url} ({error}). Start `drcore serve` again."
            ) from error
        finally:
            for process in multiprocessing.active_children():  # left by a second Ctrl-C
                process.kill()
                process.join()


def _limit(study: ServedStudy) -> int | None:
    """The rebalance's concurrency limit: normally none, which also lifts an earlier one.

    A crash can hold a slot for ever, and rebalances take turns through the store's lock anyway.
    But Prefect cannot end a run whose limit was deleted. While one holds a slot, the limit stays,
    and is raised out of reach.
    """
    states = (run.state for run in recovery.unfinished_runs(rebalance.name, study.name))
    in_use = any(state and state.state_details.deployment_concurrency_lease_id for state in states)
    return _AMPLE_SLOTS if in_use else None


def _schedules(study: ServedStudy) -> list[CronSchedule]:
    live = study.settings.live
    if not (live and live.cron):
        return []
    try:
        next_slots(live.cron, live.timezone, 1)
        return [CronSchedule(cron=live.cron, timezone=live.timezone)]
    except InputError as error:
        raise InputError(f"{study.file}: {error}") from None
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        expected = type(live).model_fields[key].description
        raise InputError(
            f"{study.file}: live.{key}: expected {expected}, got {getattr(live, key)!r}."
        ) from None
