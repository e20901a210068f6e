"""Warnings on the served studies' schedules. It imports Prefect, whose parser gives the slots."""

from collections.abc import Sequence

from flows.orchestration.serve.cron import next_slots
from flows.orchestration.serve.studies import ServedStudy
from flows.pipelines.rebalance.slots import schedule_warnings

_SLOTS_CHECKED = 7


def faults_of_slots(studies: Sequence[ServedStudy]) -> list[str]:
    faults = []
    for study in studies:
        if (live := study.settings.live) and live.cron:
            slots = next_slots(live.cron, live.timezone, _SLOTS_CHECKED)
            faults += [f"{study.file}: {text}" for text in schedule_warnings(study.settings, slots)]
    return faults
