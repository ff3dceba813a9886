"""When a factory is planned, and who waits for that.

One task makes the plans, each from the newest state, so events that come during a solve are
folded into the next one. After a provisional plan it asks the worker for the next version, between
any other plans.
"""

import asyncio
import time
from contextlib import suppress
from functools import partial

import structlog

from lotgate.factory.triggers import Triggers
from lotgate.factory.units import TICK, Moment
from lotgate.server.monitoring.meters import FactoryMeters
from lotgate.server.refusals import Reason
from lotgate.server.solving.jobs import Planned, WorkerError
from lotgate.server.solving.published import Published, counts_for
from lotgate.server.solving.supervisor import Supervisor
from lotgate.server.storage.journal import Journal
from lotgate.server.storage.ledger import Ledger, wall_time
from lotgate.server.threads import in_proportion, is_small
from lotgate.state.replanning import next_plan_time
from lotgate.state.state import State
from lotgate.v1 import plan_pb2
from lotgate.wire.errors import ServiceError

_RETRY_SECONDS = (0, 0.5, 1, 2, 5, 15, 30)
_CLOCK_CHECK_SECONDS = 60
"""The wall clock can be set while a timer runs, so no timer runs longer."""
_POLL_SECONDS = 0.02

log = structlog.get_logger()


class Replanner:
    """Asks a factory's worker for plans when they are due, and publishes them.

    Attributes:
        failure: Why the plan that is due could not be made. None: it could.
        news_count: Rises whenever there is news for watchers: a plan, or that it is stale.
    """

    def __init__(
        self,
        ledger: Ledger,
        published: Published | None,
        supervisor: Supervisor,
        journal: Journal | None,
        meters: FactoryMeters,
    ) -> None:
        self.published = published
        self.failure: str | None = None
        self.news_count = 0
        self.triggers = Triggers.of(ledger.factory)
        self._ledger, self._supervisor = ledger, supervisor
        self._journal, self._meters = journal, meters
        self._planned_at = published.time if published else None
        finished = published if published and not published.basic.provisional else None
        self._published_revision = finished.basic.revision if finished else -1
        self._published_job = self._mended_job = 0
        self._unfinished: tuple[State, float] | None = None
        """The state of the latest plan if that is provisional, and when its mending began."""
        self._asked = asyncio.Event()
        self._wanted_revision = -1
        self._wanted_since: float | None = None  # None: no request waits for its solve to begin.
        self._task: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._resting = False
        self._closed_by: ServiceError | None = None
        self._news = asyncio.Event()
        if self.review() and published:
            self.failure = "its review fell due while the service was away"
        self.cover()

    @property
    def solving(self) -> bool:
        return self._task is not None

    def next_plan_time(self) -> Moment | None:
        if self._planned_at is None:
            return None
        return next_plan_time(self.triggers, self._ledger.peek, self._planned_at)

    def request(self) -> None:
        """Asks for a plan from the present state."""
        if self._closed_by or (now := self._ledger.now()) is None:
            return
        self._wanted_revision, self._planned_at = self._ledger.revision, now
        self._wanted_since = self._wanted_since or time.perf_counter()
        self._asked.set()
        if self._task is None:
            self._task = asyncio.create_task(self._run())

    def review(self) -> bool:
        """Asks for a plan if one has fallen due. On the wall clock, sets a timer for that."""
        if self._timer:
            self._timer.cancel()
        now, due = self._ledger.now(), self.next_plan_time()
        if self._closed_by or now is None:
            return False
        set_back = now + self._ledger.factory.period < (self._planned_at or 0)
        if due is None or now >= due - TICK or set_back:
            self.request()
            return True
        if self._ledger.on_wall_clock:
            seconds = min(60 * (due - wall_time()), _CLOCK_CHECK_SECONDS)
            self._timer = asyncio.get_running_loop().call_later(seconds, self.review)
        return False

    def cover(self) -> None:
        """Asks for a plan unless one of the present revision is made or on its way."""
        if max(self._published_revision, self._wanted_revision) < self._ledger.revision:
            self.request()

    async def settled(self) -> None:
        """Waits for the plans asked for so far, or until a try at them has failed."""
        wanted, planned_at = self._wanted_revision, self._planned_at or 0.0
        while self._task and not self._resting and not self._has(wanted, planned_at):
            await self.news()
            if self.failure:
                return

    async def mended(self) -> None:
        """As `settled`, then waits for the mended plan, or a newer one that builds on it."""
        await self.settled()
        job = self._published_job
        while self._unfinished and not self.failure and self._mended_job < job:
            await self.news()

    async def news(self) -> None:
        """Waits until a plan is published or has failed. Raises once the factory is closed."""
        self.check_open()
        await self._news.wait()
        self.check_open()

    def check_open(self) -> None:
        if self._closed_by:
            raise self._closed_by.with_traceback(None)

    def latest(self) -> Published:
        if self.published is None:
            cause = self.failure or "on the events clock, the first event brings the first plan"
            raise Reason.NO_PLAN.error(f"there is no plan yet: {cause}")
        return self.published

    async def view(self) -> tuple[Published, plan_pb2.Plan]:
        """The latest plan, and its basic view as of now."""
        published, failure = self.latest(), self.failure
        if is_small(len(published.basic.releases)):
            return published, published.view(self._ledger.peek, failure)
        return published, await asyncio.to_thread(published.view, self._ledger.share(), failure)

    async def encoded_plan(self, full: bool) -> bytes:
        published, view = await self.view()
        return published.encoded(view, full)

    def close(self, why: ServiceError) -> None:
        if self._closed_by:
            return
        self._closed_by = why
        for pending in (self._task, self._timer):
            if pending:
                pending.cancel()
        self._supervisor.close()
        self._news.set()

    def _has(self, revision: int, planned_at: Moment) -> bool:
        plan, is_covered = self.published, self._published_revision >= revision
        return plan is not None and is_covered and plan.time >= planned_at - TICK

    async def _run(self) -> None:
        failures = 0
        while (since := self._wanted_since) is not None or self._unfinished:
            self._wanted_since = None
            self._asked.clear()
            try:
                await (self._next_version() if since is None else self._make_plan(since))
                failures = 0
            except Exception as error:
                self._wanted_since, self._unfinished = since or time.perf_counter(), None
                self._fail(error)
                await self._rest(_RETRY_SECONDS[min(failures, len(_RETRY_SECONDS) - 1)])
                failures += 1
        self._task = None
        if self._ledger.on_wall_clock:
            self.review()

    async def _make_plan(self, since: float) -> None:
        ledger, memory = self._ledger, self.published.memory if self.published else ""
        revision, whole = ledger.revision, ledger.share()
        state = whole.for_planning(ledger.now() or 0.0)
        self._planned_at = state.now
        planned = await self._supervisor.plan(ledger.factory, state, memory)
        solve = await self._publish(planned, whole, revision)
        self._meters.planned(solve, time.perf_counter() - since)
        if self._unfinished:  # The next review must not wait for the mending.
            self.review()

    async def _next_version(self) -> None:
        assert self._unfinished
        whole, began = self._unfinished
        with suppress(TimeoutError):
            await asyncio.wait_for(self._asked.wait(), _POLL_SECONDS)
        if self._asked.is_set():
            return
        if planned := await self._supervisor.next_version(time.perf_counter() - began):
            await self._publish(planned, whole, self._published_revision)

    async def _publish(self, planned: Planned, whole: State, revision: int) -> plan_pb2.Solve:
        """Stores the plan, then shows it. `whole` is the state it was made from, with history."""
        last, basic = self.published, plan_pb2.Plan.FromString(planned.plan)
        basic.version, basic.revision = (last.basic.version if last else 0) + 1, revision
        counts = await in_proportion(len(basic.releases), partial(counts_for, basic, whole))
        published = Published(basic, planned.outlook, counts, planned.memory or "")
        if self._journal:
            await self._journal.save_plan(published)
        solve = basic.solve
        if self.failure or not last or last.basic.solve.solver != solve.solver:
            log.info(
                "planning", factory=basic.factory, solver=solve.solver, why=solve.solver_reason
            )
        self.published, self._published_revision, self.failure = published, revision, None
        began = time.perf_counter()
        if self._unfinished and planned.mended_job == self._mended_job:
            _, began = self._unfinished  # The same mending is still under way.
        self._unfinished = (whole, began) if basic.provisional else None
        self._published_job, self._mended_job = self._supervisor.jobs, planned.mended_job
        self.news_count += 1
        self._announce()
        return solve

    def _fail(self, error: Exception) -> None:
        if not isinstance(error, WorkerError | ServiceError):  # Those have been logged.
            log.error("planning failed", factory=self._ledger.factory.name, exc_info=error)
        if self.failure is None:
            self.news_count += 1
        self.failure = str(error) or repr(error)
        self._announce()

    async def _rest(self, seconds: float) -> None:
        self._resting = seconds > 0
        await asyncio.sleep(seconds)
        self._resting = False

    def _announce(self) -> None:
        self._news.set()
        self._news.clear()
