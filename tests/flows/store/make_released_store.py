"""Writes released-store.zip with whichever drcore is on the path. It was run with commit 810411e.

The prices are random numbers. The reports are left out, for their size.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from flows.cli import main

STUDY = """\
name = "released"
data = { source = "file", path = "prices.csv" }
backtest = { window = 40, rebalance = "weekly", cost_bps = 5, baselines = ["min-variance"] }
constraints.upper = 0.6
strategies.min-cvar = { model = "cvar", level = 0.9 }
sweep.grid.level = [0.8, 0.9]

[live]
strategy = "min-cvar"
"""


def run(*arguments):
    assert main([*arguments, "--no-prefect"]) == 0


def make(archive):
    """In the working folder, which should be empty."""
    returns = np.random.default_rng(7).normal(0.0005, 0.01, (100, 3))
    dates = pd.bdate_range("2021-01-04", periods=100, name="date")
    prices = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, ["A", "B", "C"])
    prices.round(2).to_csv("prices.csv")
    Path("paper.toml").write_text(f"{STUDY}cash = 100_000\n")
    Path("real.toml").write_text(f'{STUDY}cash = 500\nholdings = "holdings.csv"\n')
    Path("holdings.csv").write_text("ticker,quantity\nA,100\nB,20\n")
    run("backtest", "paper.toml")
    run("sweep", "paper.toml")
    run("rebalance", "real.toml", "--as-of", "2021-04-30")
    for day in ("2021-03-31", "2021-04-30"):
        run("rebalance", "paper.toml", "--as-of", day)

    # What that version does next with the paper account, in a copy of the store.
    shutil.copytree("runs", "copy")
    run("rebalance", "paper.toml", "--store", "copy")
    [following] = Path("copy").glob("*-3-????")
    shutil.move(following, "expected")
    shutil.rmtree("copy")
    for report in Path().rglob("report.html"):
        report.unlink()
    shutil.make_archive(archive.removesuffix(".zip"), "zip")


if __name__ == "__main__":
    make(sys.argv[1])
