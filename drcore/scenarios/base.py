"""What every generator of scenarios is asked, and the settings that all of them share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.notice import Notice
from drcore.scenarios.inputs import whole_window
from drcore.scenarios.stress import Stress, checked_stresses, stress_returns
from drcore.scenarios.windows import Window

GENERATORS: dict[str, type["Generator"]] = {}
"""Every generator, by the `kind` that a study file gives it."""

# A million scenarios of 500 assets take 4 GB.
_MAX_DRAWS = 1_000_000


class Sample(NamedTuple):
    """Scenarios by assets, with a probability for each scenario."""

    returns: Floats
    probabilities: Floats
    days: "np.ndarray[Any, Any] | None" = None  # if every scenario stands for one date
    floored: int = 0  # how many returns were below -1, and were raised to it


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The `returns` and `probabilities` for `drcore.optimize`, and notices of any that changed."""

    returns: pd.DataFrame
    probabilities: "pd.Series[float]"
    notices: tuple[Notice, ...]


@dataclass(frozen=True, kw_only=True)
class Generator(ABC):
    """A way from a window of returns to scenarios.

    It is a frozen dataclass with a `name`. That alone puts it, and its fields, in study files.

    Attributes:
        half_life: The age, in rows, at which a row of the window counts half as much as the last.
        stress: Scenarios of your own, by name. The others share the probability that is left.
    """

    tag: ClassVar[str] = "kind"
    name: ClassVar[str]

    half_life: float | None = None
    stress: Mapping[str, Stress | Mapping[str, Any]] | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" in vars(cls):
            GENERATORS[cls.name] = cls

    def __post_init__(self) -> None:
        checks.widen(self)
        if self.half_life is False:  # how TOML says None
            object.__setattr__(self, "half_life", None)
        if self.half_life is not None:
            checks.number("half_life", self.half_life, at_least=1.0)
        object.__setattr__(self, "stress", checked_stresses(self.stress) or None)

    def draw(self, returns: pd.DataFrame) -> Scenarios:
        """The scenarios that a backtest would see, were `returns` its window."""
        window = whole_window(returns)
        sample = Sampler(self, returns.columns).sample(window)
        names = list(self.stress or ())
        count = len(sample.returns) - len(names)
        labels = returns.index[-count:] if self.keeps_dates() else pd.RangeIndex(count)
        if names:
            labels = pd.Index([*labels, *names], dtype=object)
        return Scenarios(
            pd.DataFrame(sample.returns, labels, returns.columns),
            pd.Series(sample.probabilities, labels, name="probability"),
            (Notice("floored", floored_message(sample.floored)),) if sample.floored else (),
        )

    def describe(self) -> str:
        """A phrase for a report."""
        parts = [self._describe()]
        if self.half_life is not None:
            parts.append(f"with recent rows counting more (a half-life of {self.half_life:g})")
        if stresses := checked_stresses(self.stress):
            each = (f"{name} at {100 * s.probability:g}%" for name, s in stresses.items())
            parts.append(f"and under stress: {checks.listing(each)}")
        return ", ".join(parts)

    def rows_spanned(self) -> int:
        """The horizon of one scenario."""
        return 1

    def keeps_dates(self) -> bool:
        """Whether the scenarios stand for the window's last rows, one each."""
        return False

    def check_time_order(self, user: str) -> None:
        """Refuse scenarios that are not consecutive periods, on behalf of a model or a limit."""
        if self.stress or not self.keeps_dates():
            raise InputError(
                f"scenarios: {user} needs consecutive rows in time order, which "
                f"{'stress' if self.keeps_dates() else self.name} scenarios are not. "
                "Use historical or filtered scenarios, without stress."
            )

    @abstractmethod
    def _describe(self) -> str:
        """The phrase without the shared settings."""

    def _sample(self, window: Window, assets: "pd.Index[Any]", cash: int | None) -> Sample:
        """The scenarios before any stress. The window's assets and `cash` index `assets`."""
        # `_generate` sees the assets in the order of their names, so that columns can be moved.
        names = np.array([str(asset) for asset in assets.to_numpy()[window.assets]])
        order = np.argsort(names, kind="stable")
        weights = _decayed(len(window.returns), self.half_life)
        day = int(window.days[-1].astype("datetime64[s]").view(np.uint64))
        returns, chances = self._generate(window.returns.take(order, axis=1), weights, day)
        days = window.days[-len(returns) :] if self.keeps_dates() else None
        return Sample(returns.take(np.argsort(order), axis=1), chances, days)

    def _generate(self, returns: Floats, weights: Floats, day: int) -> tuple[Floats, Floats]:
        """Scenarios and their probabilities, from a window whose rows' weights sum to 1.

        Whatever is random is seeded by `day`, which stands for the window's last date.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method _generate.")


class Sampler:
    """A generator matched to a list of assets. It keeps nothing from one window to the next."""

    def __init__(
        self, generator: Generator, assets: "pd.Index[Any]", cash: int | None = None
    ) -> None:
        """A stress scenario need not name the asset at the position `cash`."""
        self._generator, self._assets, self._cash = generator, assets, cash
        stresses = checked_stresses(generator.stress)
        self._stressed = stress_returns(stresses, assets, cash)
        self._chances = np.array([stress.probability for stress in stresses.values()])

    def sample(self, window: Window) -> Sample:
        """The scenarios of the window's assets."""
        returns, chances, days, _ = self._generator._sample(window, self._assets, self._cash)
        if floored := int(np.count_nonzero(returns < -1.0)):
            returns = np.maximum(returns, -1.0)
        if not len(self._chances):
            return Sample(returns, chances, days, floored)
        returns = np.concatenate((returns, self._stressed[:, window.assets]))
        chances = np.concatenate((chances * (1.0 - self._chances.sum()), self._chances))
        return Sample(returns, chances, None, floored)


def _decayed(rows: int, half_life: float | None) -> Floats:
    ages = np.arange(rows)[::-1]
    weights: Floats = np.ones(rows) if half_life is None else 0.5 ** (ages / half_life)
    return weights / float(weights.sum())


def floored_message(count: int) -> str:
    """What a notice says of simulated losses beyond all that was invested."""
    return f"Simulated returns below -100% were set to -100%: {count:,} in all."


def check_simulation(draws: object, seed: object) -> None:
    """Refuse a number of scenarios or a seed that cannot be used."""
    if checks.whole("draws", draws, at_least=2) > _MAX_DRAWS:
        raise InputError(f"draws: must be at most {_MAX_DRAWS:,}, got {draws:,}.")
    checks.whole("seed", seed, at_least=0)


def as_generator(name: str, given: object, default: str) -> Generator:
    """A setting as a generator. A table without a `kind` is of the default kind."""
    if isinstance(given, Generator):
        return given
    if not isinstance(given, Mapping):
        raise InputError(
            f"{name}: expected a generator such as drcore.scenarios.StudentT() or a function, "
            f'or in a study file {{ kind = "student-t" }}; got {given!r}.'
        )
    settings = dict(given)
    kind = checks.choice(f"{name}.kind", settings.pop("kind", default), sorted(GENERATORS))
    for key in settings:
        owners = [k for k, cls in GENERATORS.items() if key in (f.name for f in fields(cls))]
        if owners and kind not in owners:
            choices = " or ".join(f'"{owner}"' for owner in owners)
            raise InputError(
                f'{name}.{key}: the kind "{kind}" has no such setting. '
                f"Remove it, or set kind = {choices}."
            )
    return checks.from_settings(GENERATORS[kind], settings, name)
