"""`drcore serve`: a Prefect server, the studies' deployments and their reports, until stopped."""

import shlex
import shutil
import sysconfig
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from flows.cli import terminal
from flows.orchestration import server
from flows.orchestration.serve.addresses import check_port
from flows.orchestration.serve.api import start_server
from flows.orchestration.serve.reports import serve_reports
from flows.orchestration.serve.signals import on_stop_signal
from flows.orchestration.serve.studies import FLOWS, ServedStudy, load_studies
from flows.pipelines.sweep.cluster import exposure_warnings
from flows.store import Store


def serve(study_files: Sequence[Path], store: Path, port: int) -> None:
    """Serve until a signal says stop. What started last ends first, so runs record their end."""
    check_port(port)
    studies = load_studies(study_files)
    store = store.resolve()
    Store(store).check_writable()
    for study in studies:
        study.check_schedule(store)
        terminal.warn(exposure_warnings(study.settings.sweep))
    with ExitStack() as running:
        running.enter_context(on_stop_signal(_interrupt))
        reports_url = running.enter_context(serve_reports(store, port + 1))
        if not server.is_configured():
            running.enter_context(start_server(port))
        server.connect(otherwise=f"{server.how_to_unset()} to have one started")
        # Prefect reads the server's address when it is imported.
        from flows.orchestration.serve.deployments import Deployments
        from flows.orchestration.serve.recovery import recover
        from flows.orchestration.serve.schedules import describe_schedule, slot_warnings

        terminal.warn(recover(studies, store))
        deployments = Deployments(studies, store)
        serving = server.Serving(deployments.api_url, reports_url, str(store))
        running.enter_context(server.announce(serving))
        terminal.warn(deployments.block_warnings())
        terminal.warn(slot_warnings(studies))
        schedules = [describe_schedule(study) for study in studies]
        print(_welcome(studies, schedules, serving, deployments.ui_url), flush=True)
        deployments.run()


def _interrupt() -> None:
    raise KeyboardInterrupt


def _welcome(
    studies: Sequence[ServedStudy], schedules: Sequence[str], serving: server.Serving, ui_url: str
) -> str:
    # By its full path, since a second terminal may not have this environment active.
    prefect = shutil.which("prefect", path=sysconfig.get_path("scripts")) or "prefect"
    command = shlex.join([prefect, "deployment", "run", f"backtest/{studies[0].name}", "--watch"])
    return "\n".join(
        [
            f"\nPrefect: {ui_url}\nReports: {serving.reports_url}\n",
            *(
                f"{study.file}\n  Deployments: {', '.join(f'{f}/{study.name}' for f in FLOWS)}\n"
                f"  Rebalance schedule: {schedule}"
                for study, schedule in zip(studies, schedules, strict=True)
            ),
            "\nTo start a run from another terminal:\n",
            f"  PREFECT_API_URL={shlex.quote(serving.api_url)} {command}\n",
            "Press Ctrl-C to stop.",
        ]
    )
