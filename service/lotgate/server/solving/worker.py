"""The program of a worker process: `python -m ... CONTROL_FD SOLVER`.

It is handed one socket for each factory or analysis, and serves each on a thread. The main thread
only waits for the service, so the process ends with it even in the middle of a solve.
"""

import gc
import os
import pickle
import socket
import sys
import threading
import traceback
from collections import Counter
from contextlib import closing, suppress
from typing import Any

from lotgate.factory import InputError
from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.server.solving.jobs import (
    LENGTH,
    AnalysisJob,
    ExplainJob,
    PlanJob,
    Planned,
    ScheduleJob,
    WorkerError,
    frame,
)
from lotgate.solvers.choice import opener
from lotgate.solvers.protocol import LicenceError, Solver, SolverError
from lotgate.state.changes import replayed
from lotgate.state.state import State
from lotgate.twin.entry import engine
from lotgate.wire.plans import basic_plan_message, outlook_parts


class Desk:
    """What one socket's jobs share: the solver, the model, and the state last sent."""

    def __init__(self, solver: Any) -> None:
        self._open_solver = opener(solver)
        self._planner: Planner | None = None
        self._name = ""
        self._state = State()
        self._memory = Memory()
        self._rebuilds: Counter[str] = Counter()
        self._solver: Solver | None = None

    def answer(self, job: PlanJob | AnalysisJob) -> object:
        """The result, or the error that the service is to raise."""
        try:
            return self._plan(job) if isinstance(job, PlanJob) else self._analyse(job)
        except InputError as error:
            return WorkerError("error", str(error)) if isinstance(job, PlanJob) else error
        except SolverError as error:
            return WorkerError(
                "licence" if isinstance(error, LicenceError) else "solver", str(error)
            )
        except Exception as error:
            return WorkerError("error", f"the planner failed: {error!r}", traceback.format_exc())

    def close(self) -> None:
        if self._planner:
            self._planner.close()

    def _plan(self, job: PlanJob) -> Planned:
        planner = self._planner_for(job)
        if job.memory is not None:
            self._memory = _memory(job.memory)
        self._state = replayed(self._state, job.changes)
        plan, self._memory = planner.plan(self._state, self._memory)
        rebuilds = {}
        if planner.rebuilds.total() != self._rebuilds.total():
            rebuilds = dict(planner.rebuilds - self._rebuilds)
            self._rebuilds = planner.rebuilds.copy()
        solver, last_solver = planner.engine.solver, self._solver
        self._solver = solver
        return Planned(
            basic_plan_message(plan, self._name).SerializeToString(),
            outlook_parts(plan.outlook),
            self._memory.model_dump_json(),
            rebuilds,
            solver.licence_expiry,
            solver.fallback if solver is not last_solver else None,
        )

    def _planner_for(self, job: PlanJob) -> Planner:
        if self._planner is None:
            assert job.factory
            self._name = job.factory.name
            self._planner = Planner(job.factory, self._open_solver)
        elif job.factory:
            self._planner.update(job.factory)
        return self._planner

    def _analyse(self, job: AnalysisJob) -> object:
        # Imported here, because a worker that only plans starts sooner without them.
        from lotgate.planning.analysis.explain import explain
        from lotgate.planning.analysis.scenario import evaluate
        from lotgate.planning.analysis.schedule import schedule
        from lotgate.wire.findings import explanation_message, scenario_message

        factory, memory, revision = job.copy.factory, job.copy.memory, job.copy.revision
        state = replayed(State(), job.copy.state)
        if isinstance(job, ScheduleJob):
            return schedule(factory, state, _memory(memory), job.releases)
        given = (factory, state, _memory(memory), self._open_solver)
        if isinstance(job, ExplainJob):
            return explanation_message(explain(*given), revision).SerializeToString()
        result = evaluate(*given, job.events, job.extra_machines, job.promise, job.more_time)
        return scenario_message(result, factory.name, revision).SerializeToString()


def _memory(json: str) -> Memory:
    return Memory.model_validate_json(json) if json else Memory()


def _serve(descriptor: int, solver: str) -> None:
    with (
        suppress(ConnectionError),
        socket.socket(fileno=descriptor) as line,
        line.makefile("rb") as incoming,
        closing(Desk(solver)) as desk,
    ):
        while header := incoming.read(LENGTH.size):
            (length,) = LENGTH.unpack(header)
            if len(body := incoming.read(length)) == length:
                for chunk in frame(desk.answer(pickle.loads(body))):
                    line.sendall(chunk)


def main(control_descriptor: str, solver: str) -> None:
    threading.Thread(target=engine, daemon=True).start()  # The first plan will need it.
    gc.freeze()  # Collections would otherwise walk all that was imported.
    control = socket.socket(fileno=int(control_descriptor))
    with suppress(ConnectionError):
        while descriptors := socket.recv_fds(control, 1, 1)[1]:
            threading.Thread(target=_serve, args=(descriptors[0], solver), daemon=True).start()
    os._exit(0)  # A solver's own threads must not hold up the exit.


if __name__ == "__main__":
    main(*sys.argv[1:])
