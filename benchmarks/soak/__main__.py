"""The long soak."""

import argparse
import itertools
from pathlib import Path

from benchmarks.panels import read_panels
from benchmarks.soak.markets import awkward_markets
from benchmarks.soak.run import Tally, soak_walk

_DECISIONS_PER_WALK = 1500
_REAL_TURNS = 4  # walks on each real panel for one on each awkward market


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--panels", type=Path, help="a folder of CSV panels")
    parser.add_argument("--decisions", type=int, default=1_000_000, help="on those panels")
    parser.add_argument("--seed", type=int, default=0, help="of the first walk")
    parser.add_argument("--sampled", type=float, default=0.001, help="the share sent to HiGHS")
    options = parser.parse_args()
    real = read_panels(options.panels)
    panels = [*_REAL_TURNS * list(real.items()), *awkward_markets().items()]
    counted = [name for name in real if name != "sample" or not options.panels]
    tally = Tally()
    for seed in itertools.count(options.seed):
        failures = len(tally.failures)
        soak_walk(panels, seed, tally, _DECISIONS_PER_WALK, options.sampled)
        on_real = sum(tally.decisions[name] for name in counted)
        if len(tally.failures) > failures:
            print(tally.failures[-1], flush=True)
        if on_real >= options.decisions or tally.walks % 200 == 0:
            print(_summary(tally, on_real), flush=True)
        if on_real >= options.decisions:
            print(", ".join(f"{name} {count:,}" for name, count in tally.decisions.items()))
            raise SystemExit(bool(tally.failures))


def _summary(tally: Tally, on_real: int) -> str:
    return (
        f"{tally.walks:,} walks, {len(tally.failures)} failed, {tally.ruined} ended in ruin. "
        f"{tally.decisions.total():,} decisions solved ({on_real:,} on the public panels), "
        f"{tally.infeasible:,} infeasible, {tally.stand_ins:,} left to a stand-in. "
        f"Worst gap {tally.worst_gap:.1e}, most pivots {tally.most_pivots:,}. "
        f"{tally.compared:,} against HiGHS, at worst {tally.worst_difference:.1e} apart."
    )


main()
