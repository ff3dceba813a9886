"""The metrics that count and time what happens. Those read from the state are in `gauges`."""

from functools import cache, partial
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, disable_created_metrics

from lotgate.server.solving.jobs import WorkerError
from lotgate.solvers.protocol import Fallback
from lotgate.v1 import plan_pb2

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120)


class Meters:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self._by_factory: list[Counter | Histogram] = []
        self.requests = Counter(
            "lotgate_requests", "Calls that have ended.", ["method", "code"], registry=self.registry
        )
        self.events = self._counter("events", "Events by outcome: applied, repeated.", "outcome")
        self.rejected = self._counter("rejected_events", "Events in refused batches.", "reason")
        self.plans = self._counter("plans", "Plans by how they were reached.", "method", "status")
        self.iterations = self._counter("solver_iterations", "Simplex iterations.")
        self.rebuilds = self._counter("model_rebuilds", "Models built again.", "reason")
        self.restarts = self._counter("worker_restarts", "Solver workers given up.", "cause")
        self.fallbacks = self._counter(
            "solver_fallbacks", "Models that went to HiGHS since Gurobi refused them.", "cause"
        )
        self.work = self._counter("work_seconds", "Time between events and their plans.", "part")
        self.latency = self._histogram("event_to_plan", "From the cause of a plan to the plan.")
        self.solving = self._histogram("solve", "Time inside the solver, per plan.")

    def forget(self, factory: str) -> None:
        for metric in self._by_factory:
            metric.remove_by_labels({"factory": factory})

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        counter = Counter(f"lotgate_{name}", text, ["factory", *labels], registry=self.registry)
        self._by_factory.append(counter)
        return counter

    def _histogram(self, name: str, text: str) -> Histogram:
        histogram = Histogram(
            f"lotgate_{name}_seconds", text, ["factory"], registry=self.registry, buckets=_SECONDS
        )
        self._by_factory.append(histogram)
        return histogram


class FactoryMeters:
    """One factory's series. They start at zero, or Prometheus would miss their first rise."""

    def __init__(self, meters: Meters, factory: str) -> None:
        self._meters, self._factory = meters, factory
        self._applied = meters.events.labels(factory, "applied")
        self._repeated = meters.events.labels(factory, "repeated")
        self._iterations = meters.iterations.labels(factory)
        self._latency = meters.latency.labels(factory)
        self._solving = meters.solving.labels(factory)
        self._work = cache(partial(meters.work.labels, factory))
        self._plans: dict[tuple[int, int], Counter] = {}
        for cause in WorkerError.CAUSES:
            self.worker_restarted(cause, 0)
        for reason in ("INVALID_INPUT", "LIMIT_EXCEEDED", "EVENT_ID_REUSED", "STORAGE_FAILED"):
            self.rejected(reason, 0)
        self.rebuilt("worker_restart", 0)
        for part in ("events", "right_hand_sides", "solver", "twin"):
            self.worked(part, 0)
        for fallback in get_args(Fallback):
            self.fell_back(fallback, 0)

    def accepted(self, applied: int, repeated: int) -> None:
        self._applied.inc(applied)
        if repeated:
            self._repeated.inc(repeated)

    def rejected(self, reason: str, events: int) -> None:
        self._meters.rejected.labels(self._factory, reason.lower()).inc(events)

    def planned(self, solve: plan_pb2.Solve, seconds: float) -> None:
        how = (solve.method, solve.status)
        if how not in self._plans:
            method = plan_pb2.SolveMethod.Name(solve.method).removeprefix("SOLVE_METHOD_")
            status = plan_pb2.SolveStatus.Name(solve.status).removeprefix("SOLVE_STATUS_")
            labels = (self._factory, method.lower(), status.lower())
            self._plans[how] = self._meters.plans.labels(*labels)
        self._plans[how].inc()
        self._iterations.inc(max(solve.iterations, 0))
        self._solving.observe(solve.seconds)
        self._latency.observe(seconds)

    def worked(self, part: str, seconds: float) -> None:
        self._work(part).inc(max(seconds, 0.0))

    def rebuilt(self, reason: str, count: int) -> None:
        self._meters.rebuilds.labels(self._factory, reason).inc(count)

    def worker_restarted(self, cause: str, count: int = 1) -> None:
        self._meters.restarts.labels(self._factory, cause).inc(count)

    def fell_back(self, cause: Fallback, count: int = 1) -> None:
        self._meters.fallbacks.labels(self._factory, cause).inc(count)

    def close(self) -> None:
        self._meters.forget(self._factory)
