"""The metrics that are read from the factories at each scrape."""

import math
from collections.abc import Callable, Iterable, Iterator

import structlog
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from lotgate.server.live import LiveFactory
from lotgate.server.solving.published import Published
from lotgate.state.state import State
from lotgate.wire.plans import is_late
from lotgate.wire.times import minutes_of

_BY_FACTORY = {
    "plan_stale": ("1 if a plan is due that could not be made.",),
    "plan_age_seconds": ("Since the latest plan, by the factory's clock.",),
    "plan_gap_ratio": ("Of the latest plan, above the LP bound.",),
    "review_interval_seconds": ("The longest time between two plans.",),
    "wip_age_seconds": ("Since the newest snapshot or move, by the factory's clock.",),
    "wip_lots": ("Lots on the floor.",),
    "backorder_lots": ("Lots past due and not finished, at the latest plan.",),
    "projected_late_lots": ("Lots of the orders that the latest plan has late.",),
    "projected_lateness_seconds": ("The greatest lateness of an order in the latest plan.",),
    "machines_down": ("Machines reported down.",),
    "station_load_ratio": ("Planned work over planned capacity, over the horizon.", "station"),
    "observed_over_declared_ratio": (
        "Of each value that plans take from events, not the definition. +Inf: none is declared.",
        *("key", "station", "product", "step"),
    ),
    "solver_info": ("1, labelled with what made the latest plan.", "solver", "formulation"),
    "licence_expiry_timestamp_seconds": ("When the Gurobi licence in use ends.",),
}
_Sample = tuple[str, float, *tuple[str, ...]]

log = structlog.get_logger()


class Gauges(Collector):
    def __init__(
        self, factories: dict[str, LiveFactory], service: dict[str, tuple[str, Callable[[], float]]]
    ) -> None:
        """`service` has the gauges of the whole service: by name, their text and their source."""
        self._factories, self._service = factories, service

    def collect(self) -> Iterable[GaugeMetricFamily]:
        for name, (text, read) in self._service.items():
            yield GaugeMetricFamily(f"lotgate_{name}", text, read())
        families = {
            name: GaugeMetricFamily(f"lotgate_{name}", text, labels=["factory", *labels])
            for name, (text, *labels) in _BY_FACTORY.items()
        }
        for factory, live in list(self._factories.items()):
            try:
                for name, value, *labels in _samples(live):
                    families[name].add_metric([factory, *labels], value)
            except Exception as error:  # One factory must not take the others' metrics with it.
                log.error("metrics failed", factory=factory, exc_info=error)
        yield from families.values()


def _samples(live: LiveFactory) -> Iterator[_Sample]:
    now = live.ledger.now() or 0.0
    yield "plan_stale", live.replanner.failure is not None
    yield "review_interval_seconds", 60 * live.replanner.triggers.review_interval
    yield from _floor(live.ledger.peek, now)
    if published := live.replanner.published:
        yield from _plan(published, now)
    if (expiry := live.supervisor.licence_expiry) is not None:
        yield "licence_expiry_timestamp_seconds", 60 * expiry


def _floor(state: State, now: float) -> Iterator[_Sample]:
    yield "wip_lots", len(state.lots)
    yield "machines_down", sum(map(len, list(state.down.values())))  # Events go on meanwhile.
    if state.wip_at is not None:
        yield "wip_age_seconds", 60 * max(now - state.wip_at, 0)


def _plan(published: Published, now: float) -> Iterator[_Sample]:
    solve, outlook = published.basic.solve, published.full.outlook
    late = [order for order in outlook.orders if is_late(order)]
    yield "plan_age_seconds", 60 * max(now - published.time, 0)
    yield "plan_gap_ratio", solve.gap
    yield "solver_info", 1, solve.solver, solve.formulation
    yield "projected_late_lots", sum(order.lots for order in late)
    lateness = max((minutes_of(order.lateness) for order in late), default=0)
    yield "projected_lateness_seconds", 60 * lateness
    short = (each.cumulative_demand[0] - each.cumulative_output[0] for each in outlook.products)
    yield "backorder_lots", sum(max(lots, 0) for lots in short)
    for each in published.basic.corrections:
        declared, labels = minutes_of(each.declared), (each.station, each.product, each.step)
        ratio = minutes_of(each.observed) / declared if declared else math.inf
        yield "observed_over_declared_ratio", ratio, each.key, *labels
    for station in outlook.stations:
        if available := sum(station.available_machines):
            yield "station_load_ratio", sum(station.busy_machines) / available, station.station
