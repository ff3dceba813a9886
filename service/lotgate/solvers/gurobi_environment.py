"""A process's one Gurobi environment. Each would take a licence, or a job on a Compute Server."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import gurobipy as gp

from lotgate.solvers.protocol import LicenceError, SolverError

_LICENCE_ERRORS = {10009, 10010, 10022, 10023, 10024, 10028, 10030, 10032}
_TOO_LARGE = 10010
_PARAMETERS = {
    "OutputFlag": 0,
    # Dual simplex keeps its basis when right-hand sides change; one thread keeps it repeatable.
    "Method": 1,
    "Threads": 1,
    "CSQueueTimeout": 10,  # By default it waits for ever for a Compute Server that is full.
}


class _Environment:
    """Shares one `gp.Env`, which is opened for the first model and closed with the last."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._open: gp.Env | None = None
        self._models = 0

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Locks and translates errors. Every call needs it: an environment is not thread-safe."""
        with self._lock:
            try:
                yield
            except gp.GurobiError as error:
                raise _explained(error) from error

    @contextmanager
    def lent(self) -> Iterator[gp.Env]:
        """Lends the environment for the life of one model. Enter and leave it within a `turn`."""
        self._open = self._open or gp.Env(params=_PARAMETERS)
        self._models += 1
        try:
            yield self._open
        finally:
            self._models -= 1
            if not self._models:
                unused, self._open = self._open, None
                unused.dispose()


def _explained(error: gp.GurobiError) -> SolverError:
    if error.errno not in _LICENCE_ERRORS:
        return SolverError(f"Gurobi failed: {error}")
    if error.errno == _TOO_LARGE:
        cause = "the model is too large for Gurobi's licence (2,000 variables or constraints)"
        return LicenceError("size", cause)
    said = " ".join(str(error).split())[:300].rstrip(".")
    return LicenceError("licence", f"Gurobi has no usable licence (error {error.errno}: {said})")


ENVIRONMENT = _Environment()
