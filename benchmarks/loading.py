"""Time and memory of `load_data` against pandas: `python -m benchmarks.loading 1500 5040`."""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.measure import duration
from flows.data import load_data
from flows.study import parse_study

# The columns of values in each layout. A wide file has one for each asset.
LAYOUTS = {
    "wide": ["close"],
    "long": ["close"],
    "bars": ["open", "high", "low", "close", "adj close", "volume"],
}
LATE_SHARE = 0.3  # of the assets, listed at some time in the first half


def write(path: Path, layout: str, assets: int, days: int) -> None:
    """Seeded prices with four decimals. Before a listing, cells are empty or rows are absent."""
    random = np.random.default_rng(0)
    prices = (100 * np.exp(random.normal(2e-4, 0.01, (days, assets)).cumsum(axis=0))).round(4)
    listed = random.integers(days // 2, size=assets) * (random.random(assets) < LATE_SHARE)
    prices[np.arange(days)[:, None] < listed] = np.nan
    dates = pa.array(pd.bdate_range(end="2024-12-31", periods=days).date)
    tickers = [f"T{asset:04}" for asset in range(assets)]
    if layout == "wide":
        columns = {"date": dates, **dict(zip(tickers, prices.T, strict=True))}
    else:
        day, asset = np.nonzero(~np.isnan(prices))
        close = prices[day, asset]
        columns = {"date": dates.take(day), "ticker": pa.array(tickers).take(asset)}
        scales = {"open": 1.001, "high": 1.01, "low": 0.99, "volume": 1e4}
        columns |= {name: (close * scales.get(name, 1)).round(4) for name in LAYOUTS[layout]}
    table = pa.table({name: pa.array(cells, from_pandas=True) for name, cells in columns.items()})
    with path.open("wb") as file:
        file.write(f"{','.join(columns)}\n".encode())
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))


def with_drcore(path: Path, layout: str) -> pd.DataFrame:
    study = parse_study(
        {"name": layout, "data": {"source": "file", "path": path.name}}, path.parent
    )
    return load_data(study, path.parent).table


def with_pandas(path: Path, layout: str) -> pd.DataFrame:
    if layout == "wide":
        return pd.read_csv(path, index_col="date", parse_dates=["date"])
    rows = pd.read_csv(path, parse_dates=["date"])
    return rows.pivot(index="date", columns="ticker", values="close")


def _memory(field: str) -> int:
    """Bytes, as Linux counts them for this process."""
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def _measure(load: Callable[[Path, str], object], path: Path, layout: str) -> tuple[float, int]:
    """Processor seconds of all threads, and the peak of memory above that after the imports."""
    baseline, began = _memory("VmRSS"), time.process_time()
    load(path, layout)
    return time.process_time() - began, _memory("VmHWM") - baseline


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("assets", type=int)
    parser.add_argument("days", type=int)
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=list(LAYOUTS))
    parser.add_argument("--runs", type=int, default=3, help="the best of them counts")
    given = parser.parse_args()
    print("| Layout | drcore | pandas | Ratio | Memory | Over the table's | pandas' memory |")
    print("| --- " * 7 + "|")
    # Each call gets a new process, whose peak of memory is its own.
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        for layout in given.layouts:
            with TemporaryDirectory() as folder:
                path = Path(folder, "prices.csv")
                pool.submit(write, path, layout, given.assets, given.days).result()
                # The two take turns, so that a drift in the machine's speed affects both.
                runs = [
                    pool.submit(_measure, load, path, layout).result()
                    for load in (with_drcore, with_pandas) * given.runs
                ]
            (ours, peak), (theirs, their_peak) = min(runs[::2]), min(runs[1::2])
            size = 8 * given.assets * given.days * len(LAYOUTS[layout])
            print(
                f"| {layout} | {duration(ours)} | {duration(theirs)} | {ours / theirs:.2f}x "
                f"| {peak / 1e6:,.0f} MB | {peak / size:.1f}x | {their_peak / 1e6:,.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
