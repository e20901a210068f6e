"""A sweep as its page reads it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from drcore.evaluation import ComparedTrials
from drcore.evaluation.sweep.verdict import verdict


@dataclass(frozen=True, eq=False)
class SweepView:
    strategy: str
    axes: Mapping[str, Sequence[str]]  # each setting's values, as text
    names: list[str]  # of all trials, the failed ones too, in the grid's order
    first_decision: str
    trials: ComparedTrials

    @property
    def failed(self) -> int:
        return len(self.names) - len(self.trials.metrics)

    @property
    def end(self) -> str:
        return f"{self.trials.returns.index[-1]:%Y-%m-%d}"

    @property
    def verdict(self) -> list[str]:
        return verdict(self.trials.selection_bias.figures)
