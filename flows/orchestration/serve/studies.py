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
        """Refuse now, and not at the first slot, a study whose scheduled runs would all fail."""
        if self.settings.live and self.settings.live.cron:
            live.find_timing(live.prepare(self.file, store))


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
