"""One factory's model, which lives in a worker and is built again whenever that is lost."""

import math
from collections import Counter

import structlog

from lotgate.factory import Factory
from lotgate.factory.units import Moment
from lotgate.server.meters import FactoryMeters
from lotgate.server.solving.jobs import PlanJob, Planned, WorkerError, frame
from lotgate.server.solving.pool import Line, Pool
from lotgate.server.threads import in_proportion
from lotgate.state.changes import difference, encoded
from lotgate.state.state import State

BUILD_MARGINS = 20
"""A job that may start a process or build a model gets this many times the usual margin."""

log = structlog.get_logger()


class Supervisor:
    def __init__(self, name: str, pool: Pool, margin_seconds: float, meters: FactoryMeters) -> None:
        self.rebuilds: Counter[str] = Counter()
        self.restarts = 0
        self.licence_expiry: Moment | None = None
        self._name, self._pool, self._margin, self._meters = name, pool, margin_seconds, meters
        self._line: Line | None = None
        self._model_lost = False
        # What the worker holds:
        self._factory: Factory | None = None
        self._state = State()
        self._memory: str | None = None

    async def plan(self, factory: Factory, state: State, memory: str) -> Planned:
        """Raises `WorkerError`. The next call then starts from a new worker."""
        if self._line and self._line.broken:
            self._give_up(WorkerError("crash", "the solver's process ended while it was idle"))
        builds, known = factory is not self._factory, self._state

        def framed() -> list[bytes]:
            new_memory = None if memory is self._memory else memory
            changes = encoded(difference(known, state))
            return frame(PlanJob(factory if builds else None, changes, new_memory))

        job = await in_proportion(math.inf if builds else state.size + known.size, framed)
        margin = self._margin * (BUILD_MARGINS if builds else 1)
        try:
            self._line = self._line or await self._pool.open()
            planned: Planned = await self._line.ask(job, 60 * factory.planning.time_limit + margin)
        except WorkerError as error:
            self._give_up(error)
            raise
        self._factory, self._state, self._memory = factory, state, planned.memory
        self.licence_expiry = planned.licence_expiry
        self._count_rebuilds(planned.rebuilds | ({"worker_restart": 1} if self._model_lost else {}))
        self._model_lost = False
        if planned.fallback:
            self._meters.fell_back(planned.fallback)
        return planned

    def close(self) -> None:
        if self._line:
            self._line.close()

    def _give_up(self, error: WorkerError) -> None:
        if self._line:
            self._line.close(failed=True)
        self._model_lost |= self._factory is not None
        self._line, self._factory, self._state, self._memory = None, None, State(), None
        self.restarts += 1
        self._meters.worker_restarted(error.cause)
        log.error("solver worker lost", factory=self._name, cause=error.cause, detail=error.detail)

    def _count_rebuilds(self, rebuilds: dict[str, int]) -> None:
        for reason, count in rebuilds.items():
            self.rebuilds[reason] += count
            self._meters.rebuilt(reason, count)
            log.info("model rebuilt", factory=self._name, reason=reason)
