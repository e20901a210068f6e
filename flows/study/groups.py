"""Limits on groups whose members are listed in a file."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from drcore import Group, InputError
from drcore.checks import from_settings
from flows.study.side_files import TableFile

FILE = "file"
_WHERE = f"constraints.groups.{FILE}"
_ADVICE = f'To read groups from a file, write groups.{FILE} = "groups.csv" under [constraints].'


@dataclass(frozen=True)
class FileGroup(Group):
    """A group's limits. It has no members until the file is read, so it cannot be solved with."""

    assets: Sequence[Hashable] = field(default=("those of the file",), init=False)


def group_file(shared: Mapping[str, Any]) -> TableFile | None:
    """The file that `[constraints]` names, if it names one."""
    groups = shared.get("groups")
    if not isinstance(groups, Mapping) or not _is_file(FILE, groups.get(FILE)):
        return None
    given = groups[FILE]
    return TableFile.parse({"path": given} if isinstance(given, str) else given, _WHERE)


def parse_groups(groups: Any, shared: Mapping[str, Any], where: str) -> Any:
    """A group without `assets` is the file's. Other shapes are left for the library to check."""
    if isinstance(groups, str):
        raise InputError(f"{where}: expected limits by group. {_ADVICE}")
    if not isinstance(groups, Mapping):
        return groups
    file, parsed = group_file(shared), {}
    for name, table in groups.items():
        if _is_file(name, table):
            if file is None or table != shared["groups"][FILE]:
                raise InputError(f"{where}.{FILE}: a study has one file of groups. {_ADVICE}")
        elif isinstance(table, str):
            raise InputError(f"{where}.{name}: expected a table of limits. {_ADVICE}")
        elif file is None or not isinstance(table, Mapping) or "assets" in table:
            parsed[name] = table
        else:
            if any(isinstance(value, Mapping) for value in table.values()):
                raise InputError(f"{where}.{name}: put a name that has a dot in quotes.")
            parsed[name] = from_settings(FileGroup, table, f"{where}.{name}")
    return parsed or None


def _is_file(name: str, value: object) -> bool:
    """A group may be called "file" too."""
    is_path = isinstance(value, str) or (isinstance(value, Mapping) and "path" in value)
    return name == FILE and is_path
