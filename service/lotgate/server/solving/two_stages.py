"""Plans for the wall clock: a provisional one at once, while a long mending runs on a thread."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import NamedTuple

from lotgate.planning.memory import Memory
from lotgate.planning.plan import Plan
from lotgate.planning.planner import PlanDetails, PlanDraft, Planner
from lotgate.state.state import State


class _Unfinished(NamedTuple):
    draft: PlanDraft
    job: int


class TwoStages:
    """Makes one factory's plans in a worker, with at most one mending awaited at a time.

    A newer state does not stop a mending. When that ends, the newest state is planned again,
    starting from its result. Provisional plans leave the memory as it is.

    Attributes:
        mended_job: The number of the last job whose plan was finished.
        seconds: The time spent outside the mending's thread, by part. The caller may clear it.
    """

    def __init__(self, planner: Planner) -> None:
        self.planner, self.memory, self.mended_job = planner, Memory(), -1
        self.seconds = defaultdict[str, float](float)
        self._unfinished: _Unfinished | None = None
        self._mending: tuple[_Unfinished, Future[PlanDetails]] | None = None

    def plan(self, state: State, job: int, at_once: bool) -> Plan:
        """A finished plan. With `at_once`, a provisional one where finishing would be slow."""
        self._take_mending()
        with self._timed("right_hand_sides"):
            draft = self.planner.draft(state, self.memory)
        self.seconds["solver"] += draft.solve.seconds
        self.seconds["right_hand_sides"] -= draft.solve.seconds
        with self._timed("twin"):
            if at_once and (plan := draft.provisional(self.planner.last)):
                self._unfinished = _Unfinished(draft, job)
                return plan
            self.drop_mending()
            return self._adopt(draft.finish(self.planner.last), job)

    def start_mending(self) -> None:
        """Starts to mend the last provisional plan on a thread, unless a mending is under way."""
        if self._mending or not (unfinished := self._unfinished):
            return
        result, last = Future[PlanDetails](), self.planner.last
        self._mending = unfinished, result

        def mend() -> None:
            try:
                result.set_result(unfinished.draft.finish(last))
            except Exception as error:
                result.set_exception(error)

        threading.Thread(target=mend, daemon=True).start()

    def next_version(self) -> Plan | None:
        """The plan that follows the last provisional one. None: the mending has not ended."""
        newest, mending = self._unfinished, self._mending
        if not (newest and mending and (plan := self._take_mending())):
            return None
        if mending[0] is newest:
            return plan
        return self.plan(newest.draft.proposed.scope.facts.state, newest.job, at_once=True)

    def drop_mending(self) -> None:
        """Forgets the mending. Its thread cannot be stopped, and runs on to its end."""
        self._unfinished = self._mending = None

    def _take_mending(self) -> Plan | None:
        """Adopts the mending's result if it has ended, or raises what it raised."""
        if not (self._mending and self._mending[1].done()):
            return None
        unfinished, result = self._mending
        self.drop_mending()
        return self._adopt(result.result(), unfinished.job)

    def _adopt(self, details: PlanDetails, job: int) -> Plan:
        self.planner.last, self.memory = details.finished, details.memory
        self.mended_job = job
        return details.plan

    @contextmanager
    def _timed(self, part: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.seconds[part] += time.perf_counter() - began
