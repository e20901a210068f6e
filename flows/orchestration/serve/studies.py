"""The studies to serve, and the names of their deployments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from drcore import InputError
from flows.pipelines import rebalance as live
from flows.store import slug
from flows.study import Study, load_study

FLOWS = ("backtest", "fetch", "rebalance", "sweep")
# Enough to show whether Prefect reads a schedule as its author meant it.
_SLOTS_SHOWN = 3
# What Prefect refuses in a name, cuts from it, or cannot look up again through a URL.
_UNFIT_NAME = re.compile(r"""[/%&<>?#\x00-\x1f\x7f]|\.py$|^['". ]*$""")


@dataclass(frozen=True)
class ServedStudy:
    file: Path
    settings: Study

    @property
    def name(self) -> str:
        name = self.settings.name
        return slug(name) if _UNFIT_NAME.search(name) else name

    def check_schedule(self, store: Path) -> None:
        """What every scheduled run would fail on is said now, and not at the first slot."""
        if self.settings.live and self.settings.live.cron:
            live.find_timing(live.prepare(self.file, store))

    def describe(self) -> str:
        table, schedule = self.settings.live, "none"
        if table and table.cron:
            from flows.orchestration.serve.cron import (
                next_slots,  # imports Prefect, so not before it connects
            )

            slots = next_slots(table.cron, table.timezone, _SLOTS_SHOWN)
            coming = ", ".join(f"{slot:%a %Y-%m-%d %H:%M}" for slot in slots)
            schedule = f'"{table.cron}" in {table.timezone}\n  Next slots: {coming}'
        deployments = ", ".join(f"{flow}/{self.name}" for flow in FLOWS)
        return f"{self.file}\n  Deployments: {deployments}\n  Rebalance schedule: {schedule}"


def load_studies(files: Sequence[Path]) -> list[ServedStudy]:
    if not files:
        raise InputError("Name the studies to serve, as in `drcore serve study.toml`.")
    studies: dict[str, ServedStudy] = {}
    for file in files:
        study = ServedStudy(file.absolute(), load_study(file))
        if study.name in studies:
            raise InputError(
                f"{studies[study.name].file} and {study.file} would both be served as "
                f"{study.name!r}. Give each study a name of its own."
            )
        studies[study.name] = study
    return list(studies.values())
