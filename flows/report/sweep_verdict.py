"""What a sweep's overfitting figures mean, in plain sentences."""

from collections.abc import Mapping
from typing import Any

from flows.store import Run

# The deflated Sharpe ratio must be above this, as in a one-sided test at 5%.
_CONFIDENT = 0.95
# One history gives a noisy probability of overfitting. docs/tails.md shows how rarely luck alone
# brings it this low.
_RARELY_OVERFIT = 0.05
_RANDOM_PICK = 0.5


def verdict(run: Run) -> list[str]:
    """The conclusion, then a paragraph for each figure behind it."""
    figures = run.manifest["overfitting"]
    deflated, pbo = figures["deflated_sharpe"], figures["pbo"]
    if pbo is None:
        return [figures["note"], *([_against_cash(deflated)] if deflated else [])]
    return [
        _conclusion(pbo["probability"], deflated["probability"] > _CONFIDENT),
        _against_cash(deflated),
        "The winner of half the history fell below the median trial in the other half in "
        f"{pbo['probability']:.0%} of the splits (the probability of overfitting). "
        "A random pick would in 50%.",
        _from_the_past(figures["past_only"]),
    ]


def figure_text(value: float | str | None, form: str) -> str:
    """A number of the manifest, which has None for NaN and text for infinity."""
    return "n/a" if value is None else format(float(value), form)


def probability_text(probability: float) -> str:
    """Never rounded to a certainty."""
    text = f"{probability:.3f}"
    return {"1.000": "above 0.999", "0.000": "below 0.001"}.get(text, text)


def _conclusion(overfit: float, beats_cash: bool) -> str:
    if overfit <= _RARELY_OVERFIT:
        doubt = "" if beats_cash else ", but even they do not detectably beat cash"
        return f"The best settings stay ahead of the median trial out of sample{doubt}."
    doubt = "" if beats_cash else " Nor does it detectably beat cash."
    if overfit < _RANDOM_PICK:
        return f"There is no clear evidence that the best trial's lead is more than luck.{doubt}"
    return f"Picking the best trial does no better out of sample than picking at random.{doubt}"


def _against_cash(deflated: Mapping[str, Any]) -> str:
    finding = "beats" if deflated["probability"] > _CONFIDENT else "does not detectably beat"
    return (
        f"The highest Sharpe ratio is {deflated['sharpe']:.2f}, with {deflated['best']}. "
        f"Allowing for the number of trials, it {finding} cash: the deflated Sharpe ratio is "
        f"{probability_text(deflated['probability'])}, and {_CONFIDENT} is needed."
    )


def _from_the_past(past: Mapping[str, Any]) -> str:
    ratios = {
        key: figure_text(metrics["sharpe"], ".2f") for key, metrics in past["metrics"].items()
    }
    return (
        f"From {past['start']}, choosing from the past alone gave a Sharpe ratio of "
        f"{ratios['past_only']} before any cost of switching, beside {ratios['best']} for the "
        f"best in hindsight and {ratios['median']} for the median trial."
    )
