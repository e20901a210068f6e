"""The window's own returns."""

from dataclasses import dataclass
from typing import ClassVar

from drcore.arrays import Floats
from drcore.scenarios.base import Generator


@dataclass(frozen=True)
class Historical(Generator):
    """Each row of the window is a scenario. Without a `half_life` they are equally likely."""

    name: ClassVar[str] = "historical"

    def keeps_dates(self) -> bool:
        return True

    def _describe(self) -> str:
        return "the window's returns"

    def _generate(self, returns: Floats, weights: Floats, day: int) -> tuple[Floats, Floats]:
        return returns, weights
