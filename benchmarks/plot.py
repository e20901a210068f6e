"""The grid as a picture."""

from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.grid import RIVALS

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#D55E00", "#E69F00", "#0072B2", "#56B4E9", "#009E73", "#CC79A7")


def draw(cells: list[dict[str, Any]], path: Path) -> None:
    figure = Figure(figsize=(9, 5), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    models = pd.DataFrame(cells).groupby("model", sort=False)
    for axes, (model, table) in zip(panels, models, strict=True):
        ours = table.drop_duplicates("size")
        axes.plot(ours["ours"], ours["size"], "o", color="black", label="drcore")
        for name, colour, marker in zip(RIVALS, COLOURS, "sD^vPX", strict=True):
            done = table[(table["rival"] == name) & (table["state"] == "finished")]
            axes.plot(done["theirs"], list(done["size"]), marker, color=colour, label=name)
        axes.set(title=model, xscale="log", xlabel="Seconds for one solve, one thread")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(color="0.9")
    panels[0].set_ylabel("Scenarios x assets")
    panels[0].invert_yaxis()
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
        title="No mark: over the time cap, or the library lacks the model",
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, dpi=100)
