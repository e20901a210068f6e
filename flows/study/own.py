"""`model = "python"` and `model = "weights"`: strategies in files of the user's own.

Checking a study reads those files. Only a decision runs one.
"""

import copy
import hashlib
import re
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field, JsonValue

from drcore import InputError, StrategyError
from drcore.backtest import OwnModel, Rule, as_model
from drcore.checks import suggest
from drcore.user_code import running
from flows.study.files import Layout
from flows.study.table import FilePath, Table
from flows.support.script import Files, read_file, read_script, run_script

_FUNCTION = 'a file and a name in it, such as "rules.py:momentum"'


class WeightsFile(Layout):
    """The keys of `model = "weights"`."""

    path: FilePath = Field(description="the path of a table of weights by date, in quotes")
    percent: bool = Field(default=False, description="true or false")


class PythonFile(Table):
    """The keys of `model = "python"`."""

    function: str = Field(pattern=r"^.+\.py:\w+$", description=_FUNCTION)
    parameters: dict[str, JsonValue] = Field(
        default_factory=dict, description="a table of numbers, text or lists, such as { top = 5 }"
    )


class _Script(Table):
    function: FilePath


@dataclass(frozen=True)
class FileModel(OwnModel):
    """A strategy with its files, as they were when the study was read."""

    files: Files = field(repr=False)

    @abstractmethod
    def located_keys(self) -> dict[str, Any]:
        """Its keys in a study that means the same in any folder."""

    def hashes(self) -> dict[Path, str]:
        return {path: hashlib.sha256(data).hexdigest() for path, data in self.files.items()}


@dataclass(frozen=True)
class PythonModel(FileModel):
    name: ClassVar[str] = "python"

    path: Path
    attribute: str
    parameters: Mapping[str, Any]

    def located_keys(self) -> dict[str, Any]:
        parameters = {"parameters": dict(self.parameters)} if self.parameters else {}
        return {"function": f"{self.path}:{self.attribute}", **parameters}

    def rule(self) -> Rule:
        with running(self.path.name):
            names = vars(run_script(self.files, self.path))
        where = f"{self.path.name}:{self.attribute}"
        if self.attribute not in names:
            hint = suggest(self.attribute, names)
            raise StrategyError(f"{self.path.name} has no {self.attribute!r}.{hint}")
        found = names[self.attribute]
        if parameters := copy.deepcopy(dict(self.parameters)):
            with running(f"setting the parameters of {where}"):
                if hasattr(found, "fit"):
                    found.set_params(**parameters)
                else:
                    found = partial(found, **parameters)
        try:
            model = as_model(found, where)
        except InputError as error:
            raise StrategyError(str(error)) from None
        if not isinstance(model, OwnModel):
            raise StrategyError(f'{where} is a built-in model. Write model = "{model.name}".')
        return model.rule()


@dataclass(frozen=True)
class WeightsModel(FileModel):
    """It stands for its table until the study's data is loaded."""

    name: ClassVar[str] = "weights"

    file: WeightsFile

    def located_keys(self) -> dict[str, Any]:
        return self.file.model_dump(mode="json", exclude_defaults=True)

    def rule(self) -> Rule:
        raise InputError(f"{self.file.path} has not been read. See the study's dataset.")


OWN_KEYS = {
    PythonModel.name: list(PythonFile.model_fields),
    WeightsModel.name: list(WeightsFile.model_fields),
}


def parse_own(model: str, keys: Mapping[str, Any], folder: Path, where: str) -> FileModel:
    if model == WeightsModel.name:
        file = WeightsFile.parse(keys, where).located(folder)
        try:
            return WeightsModel({file.path: _shared(read_file(file.path))}, file)
        except InputError as error:
            raise InputError(f"{where}.path: {error}") from None
    settings = PythonFile.parse(keys, where)
    text, _, attribute = settings.function.rpartition(":")
    path = _Script.parse({"function": text}, where).located(folder).function
    try:
        files = read_script(path)
        _require_name(attribute, files[path], path)
    except InputError as error:
        raise InputError(f"{where}.function: {error}") from None
    return PythonModel(files, path, attribute, settings.parameters)


def refuse_other_functions(stated: Mapping[str, Any], changed: Mapping[str, Any]) -> None:
    """Whoever may set a parameter or an override must not choose which code runs."""
    known = _functions(stated)
    for name, function in _functions(changed).items():
        if function != known.get(name):
            raise InputError(
                f"strategies.{name}.function: it runs code, so only the strategy's own table in "
                "the study file can name it. To vary what it does, give it `parameters`."
            )


def _functions(document: Mapping[str, Any]) -> dict[str, object]:
    tables = document.get("strategies")
    named = tables.items() if isinstance(tables, Mapping) else ()
    return {name: table.get("function") for name, table in named if isinstance(table, Mapping)}


def _require_name(name: str, source: bytes, path: Path) -> None:
    """Catch a misspelt name without running the file."""
    text = source.decode(errors="replace")
    words = re.findall(r"\w+", text)
    if name.isascii() and name not in words and "import *" not in text:
        raise InputError(f"{path.name} has no {name!r}.{suggest(name, words)}")


@lru_cache(maxsize=8)
def _shared(contents: bytes) -> bytes:
    """Each trial of a sweep reads the file, and all keep one copy."""
    return contents
