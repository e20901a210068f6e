"""The `[strategies.NAME]` tables.

Their keys are the fields of the library's dataclasses, so a new model needs no change here.
"""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drcore import Constraints, FixedMix, InputError, Strategy
from drcore.checks import from_settings, to_settings, warn
from drcore.problem import MODELS
from flows.study.beliefs import parse_beliefs
from flows.study.constraints import parse_constraints, refuse_percentages
from flows.study.document import by_name
from flows.study.own import OWN_KEYS, FileModel, parse_own
from flows.study.slips import slips_under
from flows.study.table import field_names, one_of, refuse_unknown_keys, subtable


def parse_strategies(
    document: Mapping[str, Any], baselines: list[str], folder: Path
) -> dict[str, Strategy]:
    """The study's strategies and then its baselines, each with its complete constraints."""
    shared = subtable(document, "constraints")
    constraints = parse_constraints({}, shared, "constraints")
    tables = subtable(document, "strategies")
    if any(not name.strip() for name in tables):
        raise InputError("strategies: a strategy needs a name, as in [strategies.min-cvar].")
    strategies = {
        name: _parse_strategy(
            subtable(tables, name, "strategies."), shared, folder, f"strategies.{name}"
        )
        for name in tables
    }
    own = {
        f"strategies.{name}.constraints": strategy.constraints or constraints
        for name, strategy in strategies.items()
    }
    refuse_percentages({"constraints": constraints, **own})

    known = [name for name, model in MODELS.items() if model.baseline]
    known.remove(FixedMix.name)
    for name in baselines:
        if name == FixedMix.name:
            raise InputError(
                f'backtest.baselines: "{name}" needs weights. Write it as a strategy with '
                f'model = "{name}", which counts as a baseline.'
            )
        model = MODELS[one_of(name, known, "backtest.baselines")]
        # A strategy with a baseline's name and model is that baseline, with the user's settings.
        strategy = strategies.setdefault(name, Strategy(model(), constraints))
        if strategy.model.name != name:
            raise InputError(
                f"strategies.{name}: this is a baseline's name. "
                "Rename the strategy, or leave the baseline out of backtest.baselines."
            )
    return strategies


def strategy_table(strategy: Strategy) -> dict[str, Any]:
    """The inverse of `_parse_strategy`: the model's settings stand beside the strategy's own."""
    own = {key: value for key, value in to_settings(strategy).items() if key != "model"}
    if isinstance(model := strategy.model, FileModel):
        return {"model": model.name, **model.located_keys(), **own}
    return {**to_settings(model), **own}


def _parse_strategy(
    table: Mapping[str, Any], shared: Mapping[str, Any], folder: Path, where: str
) -> Strategy:
    strategy_keys = field_names(Strategy)
    if "model" not in table:
        _find_lost_model(table, where)
    name = one_of(table.get("model"), [*MODELS, *OWN_KEYS], f"{where}.model")
    model = MODELS.get(name)
    for key in (key for key in table if key in field_names(Constraints)):
        raise InputError(f"{where}.{key}: this is a constraint. Write constraints.{key}.")
    refuse_unknown_keys(
        table, strategy_keys + (field_names(model) if model else OWN_KEYS[name]), where
    )

    own = subtable(table, "constraints", f"{where}.")
    model_settings = {key: value for key, value in table.items() if key not in strategy_keys}
    settings = {key: value for key, value in table.items() if key in strategy_keys}
    if model is FixedMix and "weights" in table:
        model_settings["weights"] = by_name(table["weights"], f"{where}.weights")
    if "budgets" in table:
        model_settings["budgets"] = by_name(table["budgets"], f"{where}.budgets")
    with slips_under(where):
        if model:
            settings["model"] = from_settings(model, model_settings, where)
        else:
            settings["model"] = parse_own(name, model_settings, folder, where)
    settings["constraints"] = parse_constraints(own, shared, f"{where}.constraints")
    if model is FixedMix:
        settings["constraints"] = None
        if own:
            warn(f"{where}.constraints: a fixed mix holds its weights, whatever these say.")
    if "scenarios" in settings:
        settings["scenarios"] = _with_whole_tickers(settings["scenarios"], f"{where}.scenarios")
    return from_settings(Strategy, settings | parse_beliefs(table, where), where)


def _find_lost_model(table: Mapping[str, Any], where: str) -> None:
    """The key may be there, misspelt or under a name that a dot has split."""
    for key, value in table.items():
        if isinstance(value, Mapping) and "model" in value:
            name = f"{where.removeprefix('strategies.')}.{key}"
            raise InputError(f'{where}.{key}: put a dotted name in quotes: [strategies."{name}"].')
    every_key = {key: None for model in MODELS.values() for key in field_names(model)}
    refuse_unknown_keys(table, [*field_names(Strategy), *every_key, "function", "path"], where)


def _with_whole_tickers(scenarios: Any, where: str) -> Any:
    """Anything of another shape is left for the library to refuse."""
    scenarios = copy.deepcopy(scenarios)
    stresses = scenarios.get("stress") if isinstance(scenarios, dict) else None
    for name, stress in stresses.items() if isinstance(stresses, dict) else ():
        if isinstance(stress, dict) and "returns" in stress:
            stress["returns"] = by_name(stress["returns"], f"{where}.stress.{name}.returns")
    return scenarios
