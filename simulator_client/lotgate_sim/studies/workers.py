"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

from lotgate.client import ServiceError
from lotgate.factory.errors import InputError
from lotgate_sim.studies.services import stop_services
from lotgate_sim.studies.tasks import Task

Workers = Callable[[Sequence[Task]], Iterator[tuple[Task, Any]]]
"""Yields each task with its answer, as soon as it is done."""


def usable_cores() -> int:
    cores = getattr(os, "sched_getaffinity", None)
    return len(cores(0)) if cores else os.cpu_count() or 1


@contextmanager
def local_workers(jobs: int) -> Iterator[Workers]:
    if jobs == 1:
        try:
            yield lambda tasks: ((task, task()) for task in tasks)
        finally:
            stop_services()
        return
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _live_while_open, (lifeline,))

    def run(tasks: Sequence[Task]) -> Iterator[tuple[Task, Any]]:
        futures = {pool.submit(_remotely, task): task for task in tasks}
        return ((futures[future], future.result()) for future in as_completed(futures))

    with pool, lifeline, held:  # On an error `held` closes first, which ends the workers at once.
        yield run
        pool.shutdown()


def _live_while_open(lifeline: Connection) -> None:
    """Makes this worker end as soon as the study does, even if that was killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_workers(scheduler: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise InputError.at("--scheduler", "needs Dask: pip install 'lotgate[dask]'") from None
    dask: Any = distributed  # Its functions have no types.
    try:
        client = dask.Client(scheduler, timeout=10, set_as_default=False)
    except ValueError as error:
        raise InputError.at("--scheduler", str(error)) from None

    def run(tasks: Sequence[Task]) -> Iterator[tuple[Task, Any]]:
        futures = {client.submit(_remotely, task, pure=False): task for task in tasks}
        done = dask.as_completed(futures, loop=client.loop)
        return ((futures[future], future.result()) for future in done)

    with client:
        yield run


def _remotely(task: Task) -> Any:
    """Runs a task, and turns a service's error into one that can be sent between processes."""
    try:
        return task()
    except ServiceError as error:
        if error.bad_input:
            raise InputError.at("", str(error)) from None
        raise ChildProcessError(str(error)) from None
