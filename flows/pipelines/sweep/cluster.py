"""Running trials on Dask. Data goes out with each batch and results come back: no disk is shared.

Dask is an extra, so it is imported only when a sweep asks for it.
"""

import asyncio
import logging
import math
import queue
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib.metadata import version
from importlib.util import find_spec
from ipaddress import ip_address
from typing import Any

from drcore import DrcoreError, InputError
from flows.pipelines.runner import Runner
from flows.pipelines.sweep.code import OWN_CODE
from flows.pipelines.sweep.job import Finish, Job, JobBatch, Outcome, run_batch
from flows.study.sweep import LOCAL, Sweep
from flows.support.errors import ServiceError

# Several for each worker even out the load; an interruption loses the batches that are under way.
BATCHES_PER_WORKER, MAX_BATCH_SIZE = 4, 25
CONNECT_SECONDS = 10
# Time for a cluster to start its first worker, or to replace its last.
WORKER_WAIT_SECONDS = 120
_POLL_SECONDS = 1.0

_RESUME = "Finished trials are kept: run the sweep again to resume."
_KILLS_WORKERS = "Every Dask worker that ran this trial died. It may need more memory."
DASK_CONFIG = {
    # Sending the data with the task is deliberate: scattered data would be lost with its worker.
    "distributed.admin.large-graph-warning-threshold": "1 TB",
    # By default a local cluster looks 15 s after a worker's death, and drops the worker for good
    # if it is absent then: slow to restart on a busy machine, or just killed a second time.
    "distributed.deploy.lost-worker-timeout": "365 days",
}
# Ctrl-C reaches local workers too. They leave it to the command, which then closes the cluster.
_IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"


def require_dask() -> None:
    if find_spec("prefect_dask") is None:
        raise InputError(
            "sweep.dask: Dask is not installed. Run `pip install 'drcore[dask]'`, "
            "or remove this key to use threads."
        )


def exposure_warnings(settings: Sweep | None) -> list[str]:
    """A warning if the sweep would cross a network in clear. Looks no name up."""
    address = settings.dask if settings else None
    if not address or not address.startswith("tcp://"):
        return []
    if _is_loopback(address.removeprefix("tcp://").rpartition(":")[0]):
        return []
    return [
        f"sweep.dask: {address} is neither on loopback nor encrypted. Your data crosses the "
        "network in clear, and in a flow so do Prefect's settings, with any PREFECT_API_KEY and "
        "PREFECT_API_AUTH_STRING. Use a tls:// address, or an SSH tunnel to 127.0.0.1."
    ]


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def on_dask(jobs: Sequence[Job], settings: Sweep, finish: Finish, runner: Runner) -> None:
    """Run the jobs in batches. In a flow, each batch is a task run."""
    run = runner.step(run_batch)
    with runner.dask_client_class() as kind, _connect(settings, len(jobs), kind) as client:
        size = _batch_size(len(jobs), workers=sum(client.nthreads().values()))
        batches = [_batch(jobs, first, size) for first in range(0, len(jobs), size)]
        # When a worker dies, Dask blames every task that it was sent, even those still in its
        # queue. So a trial is known to be the cause only if nothing else was under way.
        for lost in _run_together(client, run, batches, finish):
            for number, job in enumerate(lost.jobs, start=1):
                alone = replace(lost, name=f"{lost.name}, part {number}", jobs=(job,))
                if _run_together(client, run, [alone], finish):
                    finish(job, DrcoreError(_KILLS_WORKERS))


def _run_together(
    client: Any,
    run: Callable[[JobBatch], list[Outcome]],
    batches: Sequence[JobBatch],
    finish: Finish,
) -> list[JobBatch]:
    """Wait for all the batches, and return those that Dask gave up on because workers died."""
    pending = {client.submit(run, each, key=f"trials-{uuid.uuid4().hex}"): each for each in batches}
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in pending:
        future.add_done_callback(done.put)
    lost = []
    while pending:
        future = _next_done(done, client)
        batch = pending.pop(future)
        if (outcomes := _outcomes(future)) is None:
            lost.append(batch)
        else:
            for job, outcome in zip(batch.jobs, outcomes, strict=True):
                finish(job, outcome)
        future.release()
    return lost


def _batch(jobs: Sequence[Job], first: int, size: int) -> JobBatch:
    part = tuple(jobs[first : first + size])
    last = first + len(part)
    name = f"trials {first + 1} to {last}" if part[1:] else f"trial {last}"
    return JobBatch(name, part, version("drcore"), OWN_CODE)


def _batch_size(jobs: int, workers: int) -> int:
    return min(math.ceil(jobs / (BATCHES_PER_WORKER * max(workers, 1))), MAX_BATCH_SIZE)


@contextmanager
def _connect(settings: Sweep, jobs: int, client_class: type[Any]) -> Iterator[Any]:
    import dask

    with ExitStack() as stack:
        stack.enter_context(_quietly())
        stack.enter_context(dask.config.set(DASK_CONFIG))
        cluster = settings.dask
        if cluster == LOCAL:
            cluster = stack.enter_context(_local_cluster(settings.workers, jobs))
        try:
            client = client_class(cluster, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, TypeError, ValueError) as error:  # the last two: TLS is not set up
            raise ServiceError(
                f"sweep.dask: cannot connect to a scheduler at {settings.dask} ({error}). "
                f'Start one there, or use "{LOCAL}".'
            ) from None
        stack.callback(client.close)
        yield client


@contextmanager
def _quietly() -> Iterator[None]:
    """Dask logs a traceback for each fault that is reported here in a sentence."""
    # A client that is closed while it tries to reconnect logs that later, from its own thread.
    logging.getLogger("distributed.client").addFilter(_is_no_cancellation)
    logger = logging.getLogger("distributed")
    usual = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [logging.NullHandler()], False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = usual


def _is_no_cancellation(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def _local_cluster(workers: int | None, jobs: int) -> Any:
    """On loopback, and with keys of its own, since whoever reaches a scheduler can run code."""
    import distributed
    from dask.system import CPU_COUNT

    return distributed.LocalCluster(  # type: ignore[no-untyped-call]
        n_workers=min(workers or CPU_COUNT, jobs),
        threads_per_worker=1,
        host="127.0.0.1",
        security=True,
        # With no address, the scheduler's status pages would still take port 8787.
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        preload=[_IGNORE_CTRL_C],
    )


def _next_done(done: "queue.SimpleQueue[Any]", client: Any) -> Any:
    """Dask itself would wait for ever on a cluster that has no worker."""
    while True:
        try:
            return done.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            pass
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise ServiceError(
                f"The Dask cluster has had no worker for {WORKER_WAIT_SECONDS} s. {_RESUME}"
            ) from None
        except Exception as error:
            raise _scheduler_lost() from error


def _outcomes(future: Any) -> list[Outcome] | None:
    """None if Dask, which moves a dead worker's batch to another, has given up on this one."""
    from distributed import KilledWorker

    try:
        return list(future.result())
    except KilledWorker:
        return None
    except DrcoreError:
        raise
    except (CancelledError, OSError) as error:
        raise _scheduler_lost() from error
    except Exception as error:
        raise ServiceError(
            f"The Dask cluster cannot run the trials ({type(error).__name__}: {error}). Its "
            "scheduler and workers need this version of drcore[dask] and, in a flow, a way to "
            f"reach the Prefect server. {_RESUME}"
        ) from error


def _scheduler_lost() -> ServiceError:
    return ServiceError(f"The connection to the Dask scheduler was lost. {_RESUME}")
