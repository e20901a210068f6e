"""What a sweep's overfitting figures mean, in plain sentences."""

from collections.abc import Mapping
from typing import Any

from drcore.text import number

# The deflated Sharpe ratio must be above this, as in a one-sided test at 5%.
_CONFIDENT = 0.95
# One history gives a noisy probability of overfitting. In benchmarks/calibration_tails.py, chance
# brings it this low in one sweep in 13 with two trials, and in none with twenty.
_RARELY_OVERFIT = 0.05
_RANDOM_PICK = 0.5


def verdict(figures: Mapping[str, Any]) -> list[str]:
    """The conclusion, then a paragraph for each figure behind it."""
    deflated, pbo = figures["deflated_sharpe"], figures["pbo"]
    if pbo is None:
        return [figures["note"], *([_against_cash(deflated)] if deflated else [])]
    return [
        _conclusion(pbo["probability"], deflated["probability"] > _CONFIDENT),
        _against_cash(deflated),
        f"The probability of overfitting is {pbo['probability']:.1%}: the chance that the winner "
        "of half the history ranks in the lower half of the trials in the rest. "
        "A random pick has 50%.",
        _from_the_past(figures["past_only"]),
    ]


def probability_text(probability: float) -> str:
    """Never rounded to a certainty."""
    text = f"{probability:.3f}"
    return {"1.000": "above 0.999", "0.000": "below 0.001"}.get(text, text)


def _conclusion(overfit: float, beats_cash: bool) -> str:
    if overfit <= _RARELY_OVERFIT:
        doubt = "" if beats_cash else ", but even they do not detectably beat cash"
        return f"The best settings stayed ahead of the median trial out of sample{doubt}."
    doubt = "" if beats_cash else " Nor does it detectably beat cash."
    if overfit < _RANDOM_PICK:
        return f"There is no clear evidence that the best trial's lead is more than chance.{doubt}"
    return f"Picking the best trial did no better out of sample than picking at random.{doubt}"


def _against_cash(deflated: Mapping[str, Any]) -> str:
    finding = "beats" if deflated["probability"] > _CONFIDENT else "does not detectably beat"
    return (
        f"The highest Sharpe ratio is {deflated['sharpe']:.2f}, with {deflated['best']}. "
        f"Allowing for the number of trials, it {finding} cash: the deflated Sharpe ratio is "
        f"{probability_text(deflated['probability'])}, and {_CONFIDENT} is needed."
    )


def _from_the_past(past: Mapping[str, Any]) -> str:
    ratios = {key: number(metrics["sharpe"], ".2f") for key, metrics in past["metrics"].items()}
    return (
        f"From {past['start']}, choosing from the past alone gave a Sharpe ratio of "
        f"{ratios['past_only']} before any cost of switching, beside {ratios['best']} for the "
        f"best in hindsight and {ratios['median']} for the median trial."
    )
