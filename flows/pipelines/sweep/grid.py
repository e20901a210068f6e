"""From `[sweep]` to its trials, each a checked study of its own."""

import copy
import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from drcore import InputError
from drcore.checks import listing, suggest, to_settings
from flows.store.sweep import setting_text
from flows.study import Backtest, Study, Sweep

# A key of the grid that starts with none of these is the strategy's own.
_TABLES = ("data", "backtest", "costs", "constraints", "strategies")
# They choose what a backtest runs beside the strategy, or how results are measured.
_NO_EFFECT = ("baselines", "matched", "compare_with", "level")


@dataclass(frozen=True)
class Trial:
    """A point of the grid: its value on each axis, and the study with those values in place."""

    name: str
    point: Mapping[str, Any]
    study: Study


@dataclass(frozen=True)
class SweepGrid:
    study: Study
    settings: Sweep
    strategy: str
    trials: tuple[Trial, ...]


def expand(study: Study) -> SweepGrid:
    """Every combination of the grid's values, the last axis varying fastest."""
    if study.sweep is None:
        raise InputError(
            "there is nothing to sweep. Add a table [sweep.grid] with a line such as "
            "backtest.window = [252, 504]."
        )
    axes, strategy = study.sweep.grid, _swept_strategy(study, study.sweep.strategy)
    paths = _paths(list(axes), strategy)
    # A baseline has no table in the file until one of its settings is changed.
    base = study.with_settings(
        {f"strategies.{strategy}.model": study.strategies[strategy].model.name}
    )
    trials = tuple(
        _trial(base, dict(zip(axes, values, strict=True)), paths)
        for values in itertools.product(*axes.values())
    )
    _refuse_repeats(trials, strategy)
    return SweepGrid(study, study.sweep, strategy, trials)


def deciding_settings(study: Study, strategy: str) -> str:
    """All the settings on which a strategy's returns depend, as text that can be compared."""
    resolved = study.resolved()
    rules = {key: value for key, value in resolved["backtest"].items() if key not in _NO_EFFECT}
    parts = [resolved["data"], rules, strategy, resolved["strategies"][strategy]]
    parts += [to_settings(study.costs), resolved.get("constraints")]
    # A model keeps a number as it was written, and 2 is the same setting as 2.0.
    return json.dumps(json.loads(json.dumps(parts), parse_int=float), sort_keys=True)


def _swept_strategy(study: Study, named: str | None) -> str:
    if named in study.strategies:
        return str(named)
    own = list(study.document.get("strategies", {}))
    if named is None and len(own) == 1:
        return str(own[0])
    found = "it is missing." if named is None else f"got {named!r}."
    raise InputError(
        f"sweep.strategy: expected one of {listing(study.strategies)}, but {found}"
        + suggest(named or "", study.strategies)
    )


def _paths(axes: list[str], strategy: str) -> dict[str, str]:
    """Each axis's full path in the study."""
    paths: dict[str, str] = {}
    own = f"strategies.{strategy}."
    for axis in axes:
        path = axis if axis.partition(".")[0] in _TABLES else own + axis
        if path.startswith("strategies") and not path.startswith(own):
            raise InputError(f"sweep.grid.{axis}: the sweep runs only the strategy {strategy!r}.")
        if path in [f"backtest.{key}" for key in _NO_EFFECT]:
            raise InputError(f"sweep.grid.{axis}: it changes no trial's returns. Remove it.")
        if path in paths.values():
            raise InputError(f"sweep.grid.{axis}: {path} is given twice. Keep one.")
        paths[axis] = path
    return paths


def _trial(base: Study, point: Mapping[str, Any], paths: Mapping[str, str]) -> Trial:
    name = ", ".join(f"{axis}={setting_text(value)}" for axis, value in point.items())
    changes = {paths[axis]: copy.deepcopy(value) for axis, value in point.items()}
    try:
        return Trial(name, point, base.with_settings(changes))
    except InputError as error:
        for axis in point.keys() & Backtest.model_fields.keys():
            if str(error).startswith(f"{paths[axis]}: unknown key"):
                raise InputError(
                    f"sweep.grid.{axis}: the strategy has no such key. "
                    f"Did you mean 'backtest.{axis}'?"
                ) from None
        raise InputError(f"sweep.grid: with {name}: {error}") from None


def _refuse_repeats(trials: tuple[Trial, ...], strategy: str) -> None:
    """Equal trials would pass for a setting that does not matter, and inflate the count."""
    seen: dict[str, Trial] = {}
    for trial in trials:
        earlier = seen.setdefault(deciding_settings(trial.study, strategy), trial)
        if earlier is not trial:
            raise InputError(
                f"sweep.grid: ({earlier.name}) and ({trial.name}) are the same trial. Remove a "
                f"repeated value, or a setting that strategies.{strategy} overrides."
            )
