"""The panels of several files, or of several groups of columns, on the dates of all."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from drcore import InputError
from flows.data.layouts import currencies
from flows.data.panel import Panel
from flows.data.parsing import limits


def join(panels: Mapping[str, Panel], path: Path) -> Panel:
    """The keys of `panels` name each file or group of columns in messages."""
    if len(panels) == 1:
        return next(iter(panels.values()))
    files: dict[str, str] = {}
    for file, panel in panels.items():
        for asset in panel.origins:
            if files.setdefault(asset, file) != file:
                raise InputError(
                    f"{path}: {asset} is in both {files[asset]} and {file}. Keep each asset in "
                    "one place, or set `column` if that heading is not a ticker."
                )
    limits.refuse_beyond(limits.MAX_ASSETS, len(files), "assets", path)
    tables = [panel.table for panel in panels.values()]
    tables = [table for table in tables if len(table.columns)] or tables[:1]
    index = tables[0].index.append([table.index for table in tables]).unique().sort_values()
    limits.refuse_beyond(limits.MAX_VALUES, len(index) * len(files), "dates times assets", path)
    joined = Panel(
        pd.concat([table.reindex(index) for table in tables], axis=1),
        notices=tuple(notice for panel in panels.values() for notice in panel.notices),
        currency=currencies.of_files(panels),
        origins={asset: panels[file].origins[asset] for asset, file in files.items()},
    )
    parts = defaultdict(list)
    for panel in panels.values():
        for name, part in panel.parts.items():
            parts[name].append(part.reindex(index))
    return joined.with_parts({name: pd.concat(each, axis=1) for name, each in parts.items()})
