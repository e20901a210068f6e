"""Count the notices of spikes, splits, adjustments and layouts that real histories get.

    python -m benchmarks.false_alarms [FILE[:KIND[:FREQUENCY]] ...]

Each file is loaded as a study loads it. Its kind is "prices" unless given, and a table without
dates needs its frequency. The 20-stock sample always comes first. Every notice counts as a false
alarm, though some point at true faults, so the rate is an upper bound.
"""

import sys
from pathlib import Path

from flows.data import load_data
from flows.study import parse_study

ALARMS = ("spike", "likely-split", "bad-adjustment", "layout")


def count(name: str, data: dict[str, str]) -> None:
    panel = load_data(parse_study({"name": "alarms", "data": data}, Path()), Path()).panel
    alarms = [notice for notice in panel.notices if notice.kind in ALARMS]
    assets, values = panel.table.shape[1], panel.observed.count().sum()
    print(f"{name}: {assets} assets, {values:,} values, {len(alarms)} notices")
    for notice in alarms:
        print(f"  {notice.kind} in {notice.asset} on {notice.date}")


if __name__ == "__main__":
    count("sample", {"source": "sample"})
    for argument in sys.argv[1:]:
        keys = dict(zip(("path", "kind", "frequency"), argument.split(":"), strict=False))
        if "frequency" in keys:
            keys["first_date"] = "1900-01-05"  # the checks count rows, so any date will do
        count(keys["path"], {"source": "file", **keys})
