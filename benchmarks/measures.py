"""What the service's benchmarks measure with."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from lotgate.launch import LocalService


@contextmanager
def timed(seconds: list[float]) -> Iterator[None]:
    began = time.perf_counter()
    yield
    seconds.append(time.perf_counter() - began)


def milliseconds(seconds: Sequence[float]) -> tuple[float, float]:
    """The median and the 95th percentile."""
    median, high = 1000 * np.percentile(seconds, [50, 95])
    return float(median), float(high)


def processes(service: LocalService) -> list[psutil.Process]:
    """The service, then its workers."""
    main = psutil.Process(service.pid)
    return [main, *main.children()]


def megabytes(service: LocalService) -> list[float]:
    """Resident memory by process. Libraries that they share count in each."""
    return [each.memory_info().rss / 2**20 for each in processes(service)]


def peak_megabytes(service: LocalService) -> list[float]:
    """The most that each process has had resident. Linux only."""
    statuses = (Path(f"/proc/{each.pid}/status").read_text() for each in processes(service))
    return [int(each.partition("VmHWM:")[2].split()[0]) / 2**10 for each in statuses]


def cpu_seconds(service: LocalService) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in processes(service))
