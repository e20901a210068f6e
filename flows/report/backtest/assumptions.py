"""The rules of the run, without which its figures would mislead."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from flows.report.backtest.view import View
from flows.report.text import joined, percent


def assumptions(view: View) -> list[str]:
    return [*_trading(view), *_rivals(view), *_hindsight(view), *_inputs(view)]


def _trading(view: View) -> Iterator[str]:
    study, lag = view.run.manifest["study"], view.facts["lag"]
    close = f"the close {view.span(lag)} later" if lag else "that same close"
    yield f"A decision sees returns up to its own close, and trades at {close}."
    if band := study["backtest"]["band"]:
        yield f"Nothing is traded while every weight is within {percent(band)} of its target."
    if study["backtest"]["on_infeasible"] == "hold":
        yield "Where no portfolio meets the constraints, the holdings are kept."
    yield (
        "Costs are in proportion to the value traded. "
        "There is no market impact, borrowing fee or tax."
    )
    yield "What is not invested earns the risk-free rate, and what is borrowed pays it."
    if study["data"]["cash"]:
        yield "One of the assets is cash, which earns that rate and costs nothing to trade."
    if any(warning["kind"] == "delisted" for warning in view.run.manifest["warnings"]):
        yield "An asset whose returns stop is sold at its last price, with no further loss."


def _rivals(view: View) -> Iterator[str]:
    if baselines := view.facts["baselines"]:
        yield f"Counted as a baseline, and not tested against another: {joined(baselines)}."
    if ticker := view.run.manifest["study"]["backtest"].get("benchmark"):
        yield f"The benchmark is {ticker}, bought at the start at the same cost, and held."


def _hindsight(view: View) -> Iterator[str]:
    if "membership" in view.run.manifest["study"]["backtest"]:
        yield "Only the members of each date can be held."
    else:
        yield (
            "The assets were chosen beforehand. "
            "If that was with hindsight, every strategy is flattered."
        )
    yield (
        "The tests allow for the comparisons in this run, "
        "and not for other settings that were tried before it."
    )


def _inputs(view: View) -> Iterator[str]:
    strategies = view.run.manifest["study"]["strategies"]
    limits = [(name, strategy["constraints"]) for name, strategy in strategies.items()]
    for constraints, names in _sharing(limits):
        words = joined(_in_words(key, value) for key, value in constraints.items())
        yield f"The constraints of {names} are {words}."
    for kind, names in _sharing(view.facts["scenarios"].items()):
        yield f"The scenarios of {names} are {kind}."


def _sharing(by_strategy: Iterable[tuple[str, Any]]) -> Iterator[tuple[Any, str]]:
    """Each distinct setting, with the strategies that have it."""
    settings, names = {}, defaultdict(list)
    for name, setting in by_strategy:
        settings[repr(setting)] = setting
        names[repr(setting)].append(name)
    return ((settings[key], joined(names[key])) for key in settings)


def _in_words(key: str, value: object) -> str:
    if isinstance(value, dict | list):  # it can name every asset
        return f"{key} as in the study"
    return f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {str(value).lower()}"
