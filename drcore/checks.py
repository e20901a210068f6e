"""Validating settings once, at the edge. Every message starts with the setting's name."""

import dataclasses
import difflib
import math
import sys
import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.errors import InputError, InputWarning

__all__ = [
    "OTHERS",
    "from_settings",
    "label_text",
    "level",
    "listing",
    "suggest",
    "to_settings",
    "warn",
]

T = TypeVar("T")

# Names that a message lists before it says how many more there are.
_LISTED = 8
_REAL = (float, Real)  # a float is spared the slow test against an abstract class

OTHERS = "*"
"""In a mapping by asset, the key that stands for the assets not named."""


def warn(message: str) -> None:
    """Say that an input looks like a slip. The warning points at the caller's own line."""
    frame, depth = sys._getframe(), 1
    # A dataclass's generated __init__ runs in the globals of its module, so it is skipped too.
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "drcore":
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, InputWarning, stacklevel=depth)


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    infinite: bool = False,
) -> float:
    """A real number within the given limits."""
    if isinstance(value, bool) or not isinstance(value, _REAL) or math.isnan(value):
        raise InputError(f"{name}: expected a number, got {value!r}.")
    result = float(value)
    if math.isinf(result) and not infinite:
        raise InputError(f"{name}: must be finite, got {result}.")
    if above is not None and result <= above:
        raise InputError(f"{name}: must be above {above:g}, got {result:g}.")
    if at_least is not None and result < at_least:
        raise InputError(f"{name}: must be at least {at_least:g}, got {result:g}.")
    if below is not None and result >= below:
        raise InputError(f"{name}: must be below {below:g}, got {result:g}.")
    return result


def level(name: str, value: object, *, may_be_one: bool = False) -> float:
    """A confidence level."""
    if not 0.0 < (result := number(name, value)) < 1.0 and not (may_be_one and result == 1.0):
        where = "above 0 and at most at 1" if may_be_one else "strictly between 0 and 1"
        raise InputError(f"{name}: must lie {where}, as 0.95 does; got {result:g}.")
    if result < 0.5:
        warn(
            f"{name}: {result:g} makes the tail the worst {100 * (1 - result):g}% of outcomes. "
            f"For the worst {100 * result:g}%, write {1 - result:g}."
        )
    return result


def per_period_returns(name: str, values: object) -> Floats:
    """One or more returns that a model takes as a setting, such as its reference."""
    array = numbers(name, values)
    if array.size and abs(largest := array.flat[np.abs(array).argmax()]) >= 1.0:
        warn(
            f"{name}: {largest:g} is a return of {100 * largest:g}% in each period. Unless the "
            f"returns are in money, write {largest:g}% as {largest / 100:g}, and per period."
        )
    return array


def whole(name: str, value: object, *, at_least: int) -> int:
    """A whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise InputError(f"{name}: expected a whole number from {at_least} up, got {value!r}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    """True or false, and nothing that merely converts to one."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: expected true or false, got {value!r}.")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of some words."""
    if not isinstance(value, str) or value not in options:
        raise InputError(
            f"{name}: {value!r} is not one of {', '.join(options)}.{suggest(value, options)}"
        )
    return value


def numbers(name: str, values: object, *, infinite: bool = False) -> Floats:
    """A number or an array of numbers, none of them NaN."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected numbers, got {_brief(values)}.") from None
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        where = f" at position {np.flatnonzero(bad)[0]}" if array.ndim else ""
        kind = "a number" if infinite else "a finite number"
        raise InputError(f"{name}: expected {kind}{where}, got {array[bad].flat[0]}.")
    return array


def widen(settings: object) -> None:
    """Give a frozen dataclass Python's numbers for NumPy's. A float32 would round every result."""
    for name, value in vars(settings).items():
        if isinstance(value, np.number):
            object.__setattr__(settings, name, value.item())


def unknown_asset(name: str, asset: object, assets: Collection[Hashable]) -> InputError:
    """The error for a name that is not among the assets. A range stands for unnamed columns."""
    if isinstance(assets, range):
        hint = " The returns have no column names, so assets go by position, from 0."
    else:
        hint = suggest(asset, assets) or f" The assets are {listing(assets)}."
    return InputError(f"{name}: unknown asset {asset!r}.{hint}")


def suggest(word: object, options: Iterable[Hashable]) -> str:
    """A sentence that proposes the closest option, after a space; nothing if none is close."""
    folded = {str(option).lower(): option for option in options}
    close = difflib.get_close_matches(str(word).lower(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def listing(names: Iterable[object]) -> str:
    """Names for a message, cut short when there are many."""
    texts = [label_text(name) for name in names]
    more = f" and {len(texts) - _LISTED} more" if len(texts) > _LISTED else ""
    return ", ".join(texts[:_LISTED]) + more


def label_text(label: object) -> str:
    """A row's or a column's label, with a date in its short form."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.strftime("%Y-%m-%d")
    return str(label)


def from_settings(cls: type[T], settings: object, where: str) -> T:
    """Build a settings dataclass from a mapping. Errors give the key's path from `where` on."""
    if isinstance(settings, cls):
        return settings
    if not isinstance(settings, Mapping):
        raise InputError(f"{where}: expected a table of settings, got {_brief(settings)}.")
    fields = {field.name: field for field in dataclasses.fields(cls) if field.init}  # type: ignore[arg-type]
    for key in settings:
        if key not in fields:
            known = f" The settings here are {', '.join(fields)}." if fields else ""
            raise InputError(f"{where}.{key}: unknown setting.{suggest(key, fields) or known}")
    for name, field in fields.items():
        if field.default is field.default_factory is dataclasses.MISSING and name not in settings:
            raise InputError(f"{where}.{name}: this setting is required.")
    try:
        return cls(**settings)
    except InputError as error:
        raise InputError(f"{where}.{error}") from None


def to_settings(value: Any) -> Any:
    """Plain values from which `from_settings` builds the same thing, defaults filled in.

    TOML has no null: None is left out where it is the default, and is false elsewhere.
    """
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        tag = {value.tag: value.name} if hasattr(value, "tag") else {}  # type: ignore[attr-defined]
        items = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return tag | {
            field.name: False if item is None else to_settings(item)
            for field, item in items
            if field.init and not (item is None and field.default is None)
        }
    if isinstance(value, Mapping | pd.Series):
        return {label_text(key): to_settings(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_settings(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
