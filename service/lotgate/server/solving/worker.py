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

from lotgate.factory import Factory, InputError
from lotgate.planning.memory import Memory
from lotgate.planning.plan import Plan
from lotgate.planning.planner import Planner
from lotgate.server.solving.jobs import (
    LENGTH,
    AnalysisJob,
    ExplainJob,
    NextVersionJob,
    PlanJob,
    Planned,
    ScheduleJob,
    WorkerError,
    frame,
)
from lotgate.server.solving.two_stages import TwoStages
from lotgate.solvers.opening import opener
from lotgate.solvers.protocol import LicenceError, Solver, SolverError
from lotgate.state.changes import replayed
from lotgate.state.state import State
from lotgate.twin.entry import engine
from lotgate.wire.plans import PlanEncoder

_SWITCH_SECONDS = 0.0005
"""Python's thread switch interval. It is short, so that a mending delays other plans little."""
_COLLECT_AFTER = 100_000
"""New objects between garbage collections. A large plan makes very many, but few cycles."""


class JobHandler:
    """Answers one socket's jobs. Between them it keeps the model and the state last sent."""

    def __init__(self, solver: Any) -> None:
        self._open_solver = opener(solver)
        self._stages: TwoStages | None = None
        self._encoder = PlanEncoder("")
        self._state = State()
        self._memory: Memory | None = None
        self._rebuilds: Counter[str] = Counter()
        self._solver: Solver | None = None

    def answer(self, job: PlanJob | NextVersionJob | AnalysisJob) -> object:
        """The result, or the error that the service is to raise."""
        is_planning = isinstance(job, PlanJob | NextVersionJob)
        try:
            if isinstance(job, NextVersionJob):
                assert self._stages
                return (plan := self._stages.next_version()) and self._planned(self._stages, plan)
            return self._plan(job) if isinstance(job, PlanJob) else self._analyse(job)
        except InputError as error:
            return WorkerError("error", str(error)) if is_planning else error
        except SolverError as error:
            return WorkerError(
                "licence" if isinstance(error, LicenceError) else "solver", str(error)
            )
        except Exception as error:
            return WorkerError("error", f"the planner failed: {error!r}", traceback.format_exc())

    def start_mending(self) -> None:
        """Called once an answer is sent, so that the mending does not delay it."""
        if self._stages:
            self._stages.start_mending()

    def close(self) -> None:
        if self._stages:
            self._stages.planner.close()

    def _plan(self, job: PlanJob) -> Planned:
        stages = self._stages_for(job.factory)
        if job.memory is not None:
            stages.drop_mending()
            stages.memory = self._memory = _memory(job.memory)
        self._state = replayed(self._state, job.changes)
        at_once = stages.planner.factory.planning.clock == "wall"
        return self._planned(stages, stages.plan(self._state, job.number, at_once))

    def _planned(self, stages: TwoStages, plan: Plan) -> Planned:
        planner, seconds = stages.planner, dict(stages.seconds)
        stages.seconds.clear()
        rebuilds = planner.warm.rebuilds - self._rebuilds
        self._rebuilds = planner.warm.rebuilds.copy()
        solver, last_solver, last_memory = planner.warm.solver, self._solver, self._memory
        self._solver, self._memory = solver, stages.memory
        return Planned(
            plan=self._encoder.basic(plan),
            outlook=self._encoder.outlook(plan.outlook),
            memory=None if stages.memory is last_memory else stages.memory.model_dump_json(),
            rebuilds=dict(rebuilds),
            licence_expiry=solver.licence_expiry,
            fallback=solver.fallback if solver is not last_solver else None,
            mended_job=stages.mended_job,
            seconds=seconds,
        )

    def _stages_for(self, factory: Factory | None) -> TwoStages:
        if self._stages is None:
            assert factory
            self._stages = TwoStages(Planner(factory, self._open_solver))
        elif factory:
            self._stages.drop_mending()
            self._stages.planner.update(factory)
        if factory:
            self._encoder = PlanEncoder(factory.name)
        return self._stages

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
        closing(JobHandler(solver)) as handler,
    ):
        while header := incoming.read(LENGTH.size):
            (length,) = LENGTH.unpack(header)
            if len(body := incoming.read(length)) == length:
                for chunk in frame(handler.answer(pickle.loads(body))):
                    line.sendall(chunk)
                handler.start_mending()


def main(control_descriptor: str, solver: str) -> None:
    threading.Thread(target=engine, daemon=True).start()  # The first plan will need it.
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.set_threshold(_COLLECT_AFTER)
    gc.freeze()  # Collections would otherwise walk all that was imported.
    control = socket.socket(fileno=int(control_descriptor))
    with suppress(ConnectionError):
        while descriptors := socket.recv_fds(control, 1, 1)[1]:
            threading.Thread(target=_serve, args=(descriptors[0], solver), daemon=True).start()
    os._exit(0)  # A solver's own threads must not hold up the exit.


if __name__ == "__main__":
    main(*sys.argv[1:])
