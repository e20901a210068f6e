"""The study file as validated, immutable settings."""

import copy
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from drcore import Constraints, Costs, InputError, Notice, Strategy, checks
from drcore.backtest import MATCHED
from drcore.problem import needing_benchmark
from flows.study.backtest import Backtest
from flows.study.costs import parse_costs
from flows.study.data import Data, SampleData
from flows.study.document import read_document, refuse_deep_nesting
from flows.study.files import FileData
from flows.study.groups import FILE, group_file
from flows.study.live import Live
from flows.study.own import FileModel, WeightsModel, refuse_other_functions
from flows.study.side_files import TableFile
from flows.study.slips import collected_slips
from flows.study.strategies import parse_strategies, strategy_table
from flows.study.sweep import Sweep
from flows.study.table import field_names, one_of, refuse_unknown_keys, subtable
from flows.study.yahoo import YahooData

BENCHMARK = "benchmark"  # its name among the strategies of a run

SOURCES: dict[str, type[Data]] = {"file": FileData, "yahoo": YahooData, "sample": SampleData}

_KEYS = ["name", "data", "backtest", "costs", "constraints", "strategies", "live", "sweep"]
_SHORT_AND_LONG = {"backtest.cost_bps": "costs.bps", "costs.bps": "backtest.cost_bps"}
_DATA_KEYS = list({key: None for source in SOURCES.values() for key in source.model_fields})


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
    notices: tuple[Notice, ...] = dataclasses.field(default=(), compare=False)  # likely slips
    costs: Costs = dataclasses.field(default_factory=Costs)  # with `backtest.cost_bps`
    groups: TableFile | None = None  # it lists the members of each `FileGroup`

    @property
    def baselines(self) -> list[str]:
        """The names that the other strategies are measured against."""
        names = [name for name, strategy in self.strategies.items() if strategy.is_baseline]
        return [*names, BENCHMARK] if self.backtest.benchmark else names

    @property
    def weight_tables(self) -> dict[str, WeightsModel]:
        """The models that are tables of weights, by strategy."""
        models = {name: strategy.model for name, strategy in self.strategies.items()}
        return {name: model for name, model in models.items() if isinstance(model, WeightsModel)}

    def with_settings(self, changes: Mapping[str, Any]) -> "Study":
        """The study with some keys changed, each given by its path, as in "backtest.window"."""
        document = copy.deepcopy(dict(self.document))
        for path, value in changes.items():
            if path in _SHORT_AND_LONG:  # a change to one form replaces the other
                name, _, key = _SHORT_AND_LONG[path].partition(".")
                document.get(name, {}).pop(key, None)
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
        refuse_other_functions(self.document, document)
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
            **({"costs": checks.to_settings(self.costs)} if "costs" in self.document else {}),
            **({"constraints": {"groups": self._group_file()}} if self.groups else {}),
            "strategies": {name: strategy_table(s) for name, s in self.strategies.items()},
        }

    def to_toml(self) -> str:
        """A study file that means the same in any folder."""
        tables = self.resolved()
        if self.sweep:  # its grid may vary a shared constraint, which complete ones would override
            tables |= {key: self.document.get(key, {}) for key in ("constraints", "strategies")}
            for name, strategy in self.strategies.items():
                if isinstance(strategy.model, FileModel):
                    located = tables["strategies"][name] | strategy.model.located_keys()
                    tables["strategies"] = tables["strategies"] | {name: located}
            if self.groups:
                groups = tables["constraints"]["groups"] | self._group_file()
                tables["constraints"] = tables["constraints"] | {"groups": groups}
        return tomli_w.dumps(tables)

    def _group_file(self) -> dict[str, Any]:
        return {FILE: self.groups.model_dump(mode="json", exclude_none=True)} if self.groups else {}


def load_study(path: Path) -> Study:
    """Read and check a study file. Paths inside it are relative to the file."""
    try:
        return parse_study({"name": path.stem} | read_document(path), path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_study(document: Mapping[str, Any], folder: Path) -> Study:
    """Check a study given as plain values. Relative paths start at `folder`."""
    refuse_deep_nesting(document)
    with collected_slips() as slips:
        study = _parse_study(document, folder)
    return dataclasses.replace(study, notices=tuple(slips))


def _parse_study(document: Mapping[str, Any], folder: Path) -> Study:
    _refuse_misplaced_keys(document)
    refuse_unknown_keys(document, _KEYS)
    name = document.get("name")
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'name: expected text in quotes, such as "my-study", got {name!r}.')
    data = _parse_data(subtable(document, "data")).located(folder)
    backtest = Backtest.parse(subtable(document, "backtest"), "backtest").located(folder)
    checks.level("backtest.level", backtest.level)
    costs = parse_costs(subtable(document, "costs"), backtest.cost_bps)
    if isinstance(costs.bps, int | float):
        backtest = backtest.model_copy(update={"cost_bps": float(costs.bps)})
    groups = group_file(subtable(document, "constraints"))
    strategies = parse_strategies(document, backtest.baselines, folder)
    if not backtest.benchmark:
        _refuse_tracking(strategies)
    if not strategies:
        raise InputError("strategies: there is none, and no baseline. Add a [strategies.NAME].")
    if backtest.benchmark and BENCHMARK in strategies:
        raise InputError(f"strategies.{BENCHMARK}: backtest.benchmark runs under this name.")
    if backtest.compare_with is not None:
        opponents = [*strategies, *[BENCHMARK] * bool(backtest.benchmark)]
        opponents += [MATCHED] * (backtest.matched and MATCHED not in opponents)
        one_of(backtest.compare_with, opponents, "backtest.compare_with")
    live = (
        Live.parse(subtable(document, "live"), "live").located(folder)
        if "live" in document
        else None
    )
    if live and live.strategy is not None:
        one_of(live.strategy, list(strategies), "live.strategy")
    sweep = Sweep.parse(subtable(document, "sweep"), "sweep") if "sweep" in document else None
    study = Study(name, data, backtest, strategies, live, sweep, document, folder)
    return dataclasses.replace(study, costs=costs, groups=groups and groups.located(folder))


def _refuse_tracking(strategies: Mapping[str, Strategy]) -> None:
    for name, strategy in strategies.items():
        if setting := needing_benchmark(strategy.relative, strategy.constraints):
            raise InputError(
                f"strategies.{name}.{setting}: it needs a benchmark. "
                'Name one under [backtest], as in benchmark = "SPY".'
            )


def _refuse_misplaced_keys(document: Mapping[str, Any]) -> None:
    """A key under the wrong heading is not misspelt, so a similar key would be poor advice."""
    homes = {
        "data": _DATA_KEYS,
        "backtest": list(Backtest.model_fields),
        "costs": field_names(Costs),
        "constraints": field_names(Constraints),
    }
    places = {"": (document, _KEYS)}
    places |= {f"{name}.": (subtable(document, name), keys) for name, keys in homes.items()}
    for prefix, (table, known) in places.items():
        for key in (key for key in table if key not in known):
            for home in (home for home, keys in homes.items() if key in keys):
                raise InputError(f"{prefix}{key}: this key belongs under [{home}].")


def _parse_data(table: Mapping[str, Any]) -> Data:
    refuse_unknown_keys(table, _DATA_KEYS, "data")
    name = one_of(table.get("source"), list(SOURCES), "data.source")
    for key in (key for key in table if key not in SOURCES[name].model_fields):
        owner = next(other for other, source in SOURCES.items() if key in source.model_fields)
        raise InputError(f'data.{key}: this key is for source = "{owner}", not "{name}".')
    return SOURCES[name].parse(table, "data")
