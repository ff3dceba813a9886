"""One factory's model, which lives in a worker and is built again whenever that is lost."""

import math
from collections import Counter

import structlog

from lotgate.factory import Factory
from lotgate.factory.units import Moment
from lotgate.server.monitoring.meters import FactoryMeters
from lotgate.server.solving.jobs import NextVersionJob, PlanJob, Planned, WorkerError, frame
from lotgate.server.solving.pool import Line, Pool
from lotgate.server.threads import in_proportion
from lotgate.state.changes import difference, encoded
from lotgate.state.state import State

BUILD_MARGINS = 20
"""A job that may build a model, or play for long, gets this many times the usual margin."""

_LARGE = 10_000
"""With so many lots and orders, the plays of any plan may take minutes."""

log = structlog.get_logger()


class Supervisor:
    def __init__(self, name: str, pool: Pool, margin_seconds: float, meters: FactoryMeters) -> None:
        self.rebuilds: Counter[str] = Counter()
        self.restarts = self.jobs = 0
        self.licence_expiry: Moment | None = None
        self._name, self._pool, self._margin, self._meters = name, pool, margin_seconds, meters
        self._line: Line | None = None
        self._model_lost = False
        # What the worker holds:
        self._factory: Factory | None = None
        self._state = State()
        self._memory: str | None = None

    async def plan(self, factory: Factory, state: State, memory: str) -> Planned:
        """Has the worker plan `state`. After a `WorkerError`, the next call builds a new model."""
        if self._line and self._line.broken:
            self._give_up(WorkerError("crash", "the solver's process ended while it was idle"))
        self.jobs += 1
        builds, known = factory is not self._factory, self._state

        def framed() -> list[bytes]:
            new_memory = None if memory is self._memory else memory
            changes = encoded(difference(known, state))
            return frame(PlanJob(factory if builds else None, changes, new_memory, self.jobs))

        job = await in_proportion(math.inf if builds else state.size + known.size, framed)
        # A wall-clock factory's first plan is of an empty floor, so the next is the long one.
        is_long = builds or (bool(state.orders) and not known.orders) or state.size > _LARGE
        planned = await self._ask(job, self._deadline(factory, is_long))
        self._factory, self._state = factory, state
        assert planned
        return self._record(planned, memory)

    async def next_version(self, waited: float) -> Planned | None:
        """What follows a provisional plan, or None if it is not ready after `waited` seconds."""
        assert self._factory and self._memory is not None
        if waited > self._deadline(self._factory, True):
            assert self._line
            self._line.kill()
            self._give_up(error := WorkerError("deadline", f"no mended plan in {waited:.0f} s"))
            raise error
        planned = await self._ask(frame(NextVersionJob()), self._deadline(self._factory, False))
        return planned and self._record(planned, self._memory)

    def _deadline(self, factory: Factory, is_long: bool) -> float:
        return 60 * factory.planning.time_limit + self._margin * (BUILD_MARGINS if is_long else 1)

    async def _ask(self, job: list[bytes], seconds: float) -> Planned | None:
        try:
            self._line = self._line or await self._pool.open()
            planned: Planned | None = await self._line.ask(job, seconds)
        except WorkerError as error:
            self._give_up(error)
            raise
        return planned

    def _record(self, planned: Planned, memory_before: str) -> Planned:
        """Counts what the worker reports, and returns `planned` with its memory filled in."""
        self._memory = memory_before if planned.memory is None else planned.memory
        self.licence_expiry = planned.licence_expiry
        rebuilds = planned.rebuilds | ({"worker_restart": 1} if self._model_lost else {})
        for reason, count in rebuilds.items():
            self.rebuilds[reason] += count
            self._meters.rebuilt(reason, count)
            log.info("model rebuilt", factory=self._name, reason=reason)
        self._model_lost = False
        if planned.fallback:
            self._meters.fell_back(planned.fallback)
        for part, seconds in planned.seconds.items():
            self._meters.worked(part, seconds)
        return planned._replace(memory=self._memory)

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
