"""The rules of the run, without which its figures would mislead."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from drcore.problem import BY_LEVEL
from drcore.report import costs
from drcore.report.backtest.view import View
from drcore.text import joined, percent


def assumptions(view: View) -> list[str]:
    return [*_trading(view), *_rivals(view), *_hindsight(view), *_inputs(view)]


def _trading(view: View) -> Iterator[str]:
    lag = view.setup.lag
    close = f"the close {view.setup.span(lag)} later" if lag else "that same close"
    yield f"A decision sees returns up to its own close, and trades at {close}."
    if band := view.setup.band:
        yield f"Nothing is traded while every weight is within {percent(band)} of its target."
    if view.setup.on_infeasible == "hold":
        yield "Where no portfolio meets the constraints, the holdings are kept."
    yield " ".join(costs.in_sentences(view.setup))
    yield "What is not invested earns the risk-free rate, and what is borrowed pays it."
    if view.setup.has_cash:
        yield "One of the assets is cash, which earns that rate and costs nothing to trade."
    if any(notice.kind == "delisted" for notice in view.notices):
        yield "An asset whose returns stop is sold at its last price, with no further loss."


def _rivals(view: View) -> Iterator[str]:
    if baselines := view.setup.baselines:
        yield f"Counted as a baseline, and not tested against another: {joined(baselines)}."
    if ticker := view.setup.benchmark:
        yield f"The benchmark is {ticker}, bought at the start at the same cost, and held."
    if names := view.setup.relative:
        yield f"The objective of {joined(names)} is applied to the return less the benchmark's."
    if names := view.setup.fixed_mixes:
        yield f"No constraint applies to the fixed weights of {joined(names)}."
    if names := view.setup.given:
        yield (
            f"The weights of {joined(names)} are your own, and are used as given: a broken "
            "constraint only gives a warning. Any hindsight in them goes unnoticed."
        )


def _hindsight(view: View) -> Iterator[str]:
    if view.setup.has_universe:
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
    for constraints, names in _sharing(view.setup.constraints):
        words = joined(_in_words(key, value) for key, value in constraints.items())
        yield f"The constraints of {names} are {words}."
    for kind, names in _sharing(view.setup.scenarios):
        yield f"The scenarios of {names} are {kind}."


def _sharing(by_strategy: Mapping[str, Any]) -> Iterator[tuple[Any, str]]:
    """Each distinct setting, with the strategies that have it."""
    settings, names = {}, defaultdict(list)
    for name, setting in by_strategy.items():
        settings[repr(setting)] = setting
        names[repr(setting)].append(name)
    return ((settings[key], joined(names[key])) for key in settings)


def _in_words(key: str, value: object) -> str:
    if key == "max_gross":
        return f"max_gross = {value:g} (long and short positions together, without cash)"
    if key in BY_LEVEL and isinstance(value, dict):
        return f"{key} = {joined(f'{cap:g} at {level}' for level, cap in value.items())}"
    if isinstance(value, dict | list):  # it can name every asset
        return f"{key} as given"
    return f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {str(value).lower()}"
