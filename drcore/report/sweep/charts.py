"""Selection bias drawn: where winners rank out of sample, and what choosing earned."""

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.evaluation import ComparedTrials
from drcore.report import plot

CHOICES = {
    "past_only": "From the past alone",
    "best": "Best in hindsight",
    "median": "Median trial",
}
# Few trials give few logits. Each then gets a bar: bins would hold unequal numbers of them.
_MOST_BARS = 40
_BIN = 0.5
_SIDES = {
    -1: ("Below the median", plot.COLOURS[1]),
    0: ("At the median", plot.GREYS[1]),
    1: ("Above the median", plot.COLOURS[0]),
}


def logit_figure(trials: ComparedTrials) -> plot.Figure:
    logits = trials.selection_bias.tables["splits"]["logit"].to_numpy()
    places, shares, width = _histogram(logits)
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": plot.numbers(places[own]),
            "y": plot.numbers(shares[own]),
            "width": width,
            "marker": {"color": colour},
        }
        for side, (name, colour) in _SIDES.items()
        if (own := np.sign(places) == side).any()
    ]
    reach = float(np.log(len(trials.metrics))) + _BIN
    x = plot.axis("Logit of the winner's rank out of sample", hover=".2f")
    x |= {"range": [-reach, reach], "zeroline": True}
    return plot.figure(traces, x, plot.percent_axis("Share of splits"), barmode="overlay")


def choice_figure(trials: ComparedTrials) -> plot.Figure:
    bias = trials.selection_bias
    past, followed = bias.figures["past_only"], bias.tables["past_only"]
    fixed = trials.returns.loc[followed.index]
    earned = {"past_only": followed["return"]} | {k: fixed[past[k]] for k in ("best", "median")}
    styles = plot.line_styles(list(CHOICES.values()), baselines=[CHOICES["median"]])
    return plot.wealth_figure(pd.DataFrame(earned).rename(columns=CHOICES), styles)


def _histogram(logits: Floats) -> tuple[Floats, Floats, float]:
    """The bars' places, their shares, and their width. No bar spans zero from both sides."""
    places, counts = np.unique(logits, return_counts=True)
    if len(places) <= _MOST_BARS:
        return places, counts / len(logits), 0.8 * float(np.diff(places).min(initial=_BIN))
    # Each logit counts half on either side of itself, which shares one on an edge between its bins.
    bins = np.concatenate([np.floor(logits / _BIN) + 0.5, np.ceil(logits / _BIN) - 0.5])
    places, counts = np.unique(bins * _BIN, return_counts=True)
    return places, counts / len(bins), 0.9 * _BIN
