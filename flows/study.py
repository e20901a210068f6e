"""The study file as validated, immutable settings.

The keys of a strategy and of its constraints are the fields of the library's dataclasses, so a new
model or constraint needs no change here.
"""

import copy
import dataclasses
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from drcore import Constraints, InputError, Strategy
from drcore.backtest.strategy import generator_of
from drcore.checks import from_settings, suggest, to_settings
from drcore.models import MODELS
from drcore.scenarios.stress import checked_stresses
from flows.settings import SOURCES, Backtest, Data, Live, Sweep, refuse_unknown_keys

BENCHMARK = "benchmark"  # its name among the strategies of a run

_CASH = "cash"  # the asset that `data.cash` adds
_KEYS = ["name", "data", "backtest", "constraints", "strategies", "live", "sweep"]


@dataclass(frozen=True)
class Study:
    """A checked study. `strategies` includes the baselines, each with its complete constraints."""

    name: str
    data: Data
    backtest: Backtest
    strategies: Mapping[str, Strategy]
    live: Live | None
    sweep: Sweep | None
    document: Mapping[str, Any] = dataclasses.field(repr=False, compare=False)
    folder: Path = dataclasses.field(repr=False, compare=False)

    @property
    def baselines(self) -> list[str]:
        """The names that the other strategies are measured against."""
        names = [name for name, strategy in self.strategies.items() if strategy.model.baseline]
        return [*names, BENCHMARK] if self.backtest.benchmark else names

    def with_settings(self, changes: Mapping[str, Any]) -> "Study":
        """The study with some keys changed, each given by its path, as in "backtest.window"."""
        document = copy.deepcopy(dict(self.document))
        for path, value in changes.items():
            table, key = document, path
            while "." in key:
                # A name may hold a dot itself, as a ticker does.
                known = (name for name in table if key.startswith(f"{name}."))
                name = max(known, key=len, default=key.partition(".")[0])
                table, key = table.setdefault(name, {}), key[len(name) + 1 :]
                if not isinstance(table, dict):
                    raise InputError(f"{path}: {name} is a value, not a table.")
                if key in table:
                    break
            table[key] = value
        return parse_study(document, self.folder)

    def resolved(self) -> dict[str, Any]:
        """The study as plain values, in the file's own shape, with every default filled in."""
        tables = {
            "data": self.data,
            "backtest": self.backtest,
            "live": self.live,
            "sweep": self.sweep,
        }
        return {
            "name": self.name,
            **{
                key: table.model_dump(mode="json", exclude_none=True)
                for key, table in tables.items()
                if table is not None
            },
            "strategies": {name: _strategy_table(s) for name, s in self.strategies.items()},
        }

    def to_toml(self) -> str:
        """A study file that means the same in any folder."""
        tables = self.resolved()
        if self.sweep:  # its grid may vary a shared constraint, which complete ones would override
            tables |= {key: self.document.get(key, {}) for key in ("constraints", "strategies")}
        return tomli_w.dumps(tables)


def load_study(path: Path) -> Study:
    """Read and check a study file. Paths inside it are relative to the file."""
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError(f"{path}: no such study file. `drcore init` writes one.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the study file: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: a study must be a TOML file saved as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    try:
        return parse_study({"name": path.stem} | document, path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_study(document: Mapping[str, Any], folder: Path) -> Study:
    """Check a study given as plain values. Relative paths start at `folder`."""
    refuse_unknown_keys(document, _KEYS)
    name = document.get("name")
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'name: expected text in quotes, such as "my-study", got {name!r}.')
    data = _parse_data(_table(document, "data"), folder)
    backtest = Backtest.parse(_table(document, "backtest"), "backtest").located(folder)
    strategies = _parse_strategies(document, backtest)
    if data.cash:
        _check_stressed_cash(strategies)
    live = (
        Live.parse(_table(document, "live"), "live").located(folder) if "live" in document else None
    )
    if live and live.strategy is not None:
        _choice(live.strategy, list(strategies), "live.strategy")
    sweep = Sweep.parse(_table(document, "sweep"), "sweep") if "sweep" in document else None
    return Study(name, data, backtest, strategies, live, sweep, document, folder)


def _parse_data(table: Mapping[str, Any], folder: Path) -> Data:
    every_key = {key: None for source in SOURCES.values() for key in source.model_fields}
    refuse_unknown_keys(table, list(every_key), "data")
    data = SOURCES[_choice(table.get("source"), list(SOURCES), "data.source")].parse(table, "data")
    return data.located(folder)


def _parse_strategies(document: Mapping[str, Any], backtest: Backtest) -> dict[str, Strategy]:
    shared = _table(document, "constraints")
    constraints = from_settings(Constraints, shared, "constraints")
    tables = _table(document, "strategies")
    if any(not name.strip() for name in tables):
        raise InputError("strategies: a strategy needs a name, as in [strategies.min-cvar].")
    strategies = {
        name: _parse_strategy(_table(tables, name, "strategies."), shared, f"strategies.{name}")
        for name in tables
    }
    if backtest.benchmark and BENCHMARK in strategies:
        raise InputError(f"strategies.{BENCHMARK}: backtest.benchmark runs under this name.")
    baselines = [name for name, model in MODELS.items() if model.baseline]
    for name in backtest.baselines:
        model = MODELS[_choice(name, baselines, "backtest.baselines")]
        # A strategy with a baseline's name and model is that baseline, with the user's settings.
        strategy = strategies.setdefault(name, Strategy(model(), constraints))
        if strategy.model.name != name:
            raise InputError(
                f"strategies.{name}: this is a baseline's name. "
                "Rename the strategy, or leave the baseline out of backtest.baselines."
            )
    return strategies


def _parse_strategy(table: Mapping[str, Any], shared: Mapping[str, Any], where: str) -> Strategy:
    strategy_keys = _field_names(Strategy)
    if "model" not in table:  # it may be there, misspelt
        every_key = {key: None for model in MODELS.values() for key in _field_names(model)}
        refuse_unknown_keys(table, [*strategy_keys, *every_key], where)
    model = MODELS[_choice(table.get("model"), list(MODELS), f"{where}.model")]
    refuse_unknown_keys(table, strategy_keys + _field_names(model), where)

    constraints = {**shared, **_table(table, "constraints", f"{where}.")}
    model_settings = {key: value for key, value in table.items() if key not in strategy_keys}
    settings = {key: value for key, value in table.items() if key in strategy_keys}
    settings["model"] = from_settings(model, model_settings, where)
    settings["constraints"] = from_settings(Constraints, constraints, f"{where}.constraints")
    return from_settings(Strategy, settings, where)


def _check_stressed_cash(strategies: Mapping[str, Strategy]) -> None:
    """Nobody who writes that everything falls by 20% means the cash too."""
    for name, strategy in strategies.items():
        for label, stress in checked_stresses(generator_of(strategy).stress).items():
            if _CASH not in stress.returns:
                raise InputError(
                    f"strategies.{name}.scenarios.stress.{label}.returns: data.cash adds the asset "
                    f"{_CASH}, which needs a return of its own. Add {_CASH} = 0."
                )


def _strategy_table(strategy: Strategy) -> dict[str, Any]:
    """The inverse of `_parse_strategy`: the model's settings stand beside the strategy's own."""
    own = {key: value for key, value in to_settings(strategy).items() if key != "model"}
    return {"model": strategy.model.name, **to_settings(strategy.model), **own}


def _field_names(cls: type[Any]) -> list[str]:
    return [field.name for field in dataclasses.fields(cls) if field.init]


def _table(parent: Mapping[str, Any], key: str, prefix: str = "") -> Mapping[str, Any]:
    table = parent.get(key, {})
    if not isinstance(table, Mapping):
        header = "strategies.NAME" if "strategies" in (key, prefix[:-1]) else prefix + key
        raise InputError(f"{prefix}{key}: expected a table headed [{header}], got {table!r}.")
    return table


def _choice(value: object, options: list[str], where: str) -> str:
    if isinstance(value, str) and value in options:
        return value
    listed = ", ".join(f'"{option}"' for option in options)
    found = "but it is missing." if value is None else f"got {value!r}."
    hint = suggest(value, options) if isinstance(value, str) else ""
    raise InputError(f"{where}: expected one of {listed}, {found}{hint}")
