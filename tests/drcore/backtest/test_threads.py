"""Strategies side by side: the same numbers, errors and progress as one after another."""

import signal
import threading

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import drcore
from drcore.backtest import walk
from drcore.backtest.threads import one_blas_thread, run_all, stop_if_asked
from tests.drcore.suite import factor_returns

MODELS = {"cvar": drcore.CVaR(), "kinked": drcore.KinkedUtility(), "mv": drcore.MeanVariance()}
PATIENCE = 30  # seconds; only a broken run waits so long


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_results_are_bit_identical_whatever_the_threads(monkeypatch):
    values = factor_returns(np.random.default_rng(0), 700, 120)
    values[:30, 0] = np.nan
    returns = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=700))

    def run(threads):
        monkeypatch.setattr(walk, "threads_for", lambda *shape: threads)
        counts, callers = [], set()

        def progress(done, total):
            counts.append(done)
            callers.add(threading.current_thread())

        with threadpool_limits(min(threads, 2)):
            result = drcore.walk_forward(returns, MODELS, window=600, progress=progress)
        assert counts == list(range(1, len(result.solves) + 1))
        assert (threading.current_thread() in callers) == (threads == 1)
        return result

    serial, threaded = run(1), run(3)
    for table in ("returns", "weights", "trades", "metrics"):
        assert getattr(serial, table).equals(getattr(threaded, table))
    assert serial.solves.drop(columns="seconds").equals(threaded.solves.drop(columns="seconds"))
    assert serial.notices == threaded.notices


def test_blas_is_released_by_the_last_of_overlapping_backtests():
    with threadpool_limits(2):
        before = blas_threads()
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before


def test_the_first_error_in_order_is_raised_though_another_came_sooner():
    failed = threading.Event()

    def late():
        failed.wait(PATIENCE)
        raise drcore.InputError("first in order")

    def soon():
        failed.set()
        raise drcore.SolverError("first in time")

    with pytest.raises(drcore.InputError, match="first in order"):
        run_all([late, soon], threads=2)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_stops_every_job():
    started, finished = threading.Barrier(2), []

    def job():
        if started.wait(PATIENCE) == 0:
            threading.Event().wait(0.1)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        for _ in range(PATIENCE * 100):
            stop_if_asked()
            threading.Event().wait(0.01)
        finished.append(True)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_all([job, job], threads=2)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not finished
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("drcore")]
