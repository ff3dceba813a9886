"""What `lotgate.plan`, `explain` and `what_if` return.

Each prints as its command does. Its lists hold named tuples, and `rows` gives dicts, so a data
frame takes either. Times are in the factory's zone, and quantities in its unit.
"""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.reports.explanation import print_explanation
from lotgate.reports.plan import print_plan
from lotgate.reports.what_if import print_what_if
from lotgate.reports.words import local_time
from lotgate.v1 import analysis_pb2, plan_pb2, service_pb2
from lotgate.wire.documents import document


class Release(NamedTuple):
    time: datetime
    product: str
    lots: int
    pieces: int
    """0 where the factory counts lots."""
    order_id: str
    """Empty for a buffer."""
    priority: int


class OrderDates(NamedTuple):
    order_id: str
    product: str
    lots: int
    due: datetime
    ready: datetime | None
    """When its last lot is finished, as likely sooner as later. None: no date is known."""
    ready_safe: datetime | None
    lateness: timedelta
    on_time_chance: float


class Reason(NamedTuple):
    """One cause of one late order."""

    order_id: str
    due: datetime
    lateness: timedelta
    kind: str
    station: str
    text: str
    gain: timedelta
    """How much sooner the order would be ready without it."""


class Bottleneck(NamedTuple):
    station: str
    start: datetime
    end: datetime
    machine_hour_value: float


class LatenessChange(NamedTuple):
    """How late an order is without and with the changes. None: that plan does not have it."""

    order_id: str
    product: str
    due: datetime
    baseline: timedelta | None
    scenario: timedelta | None


def _row(kind: Any, message: Any, factory: Factory, /, **known: object) -> Any:
    """Builds the named tuple `kind`. Fields not in `known` come from the message's, by name."""
    for name in kind._fields:
        if name not in known:
            known[name] = _value(message, name, factory)
    return kind(**known)


def _value(message: Any, name: str, factory: Factory) -> Any:
    """A message's field, with a Timestamp as a datetime and a Duration as a timedelta, or None."""
    value = getattr(message, name)
    if not hasattr(value, "nanos"):
        return value
    if not message.HasField(name):
        return None
    return value.ToTimedelta() if hasattr(value, "ToTimedelta") else local_time(value, factory.zone)


class Plan:
    """Which lots to start and when, and when each order will then be ready.

    Attributes:
        releases: In order of time.
        orders: By due time; a repeating order has a row for each repeat.
        cost: Of holding and lateness, as the factory's costs price them.
    """

    def __init__(self, message: plan_pb2.Plan, factory: Factory) -> None:
        self._message, self._factory = message, factory
        self.time: datetime = local_time(message.time, factory.zone)
        self.releases: list[Release] = [_row(Release, x, factory) for x in message.releases]
        self.orders: list[OrderDates] = [
            _row(OrderDates, each, factory) for each in message.outlook.orders
        ]
        self.cost, self.notes = message.outlook.cost, list(message.notes)

    @property
    def late_orders(self) -> list[OrderDates]:
        return [each for each in self.orders if each.lateness]

    def rows(self) -> list[dict[str, Any]]:
        """The releases."""
        return [each._asdict() for each in self.releases]

    def __repr__(self) -> str:
        return console.captured(lambda: print_plan(self._message, self._factory, most=40))


class Explanation:
    def __init__(self, message: analysis_pb2.Explanation, factory: Factory) -> None:
        self._message, self._factory = message, factory
        self.late_orders: list[OrderDates] = [
            _row(OrderDates, each.order, factory) for each in message.late_orders
        ]
        self.causes: list[Reason] = []
        for order, late in zip(self.late_orders, message.late_orders, strict=True):
            of_order = {"order_id": order.order_id, "due": order.due, "lateness": order.lateness}
            self.causes += [
                _row(Reason, each, factory, kind=document(each)["kind"], **of_order)
                for each in late.causes
            ]
        self.bottlenecks: list[Bottleneck] = [
            _row(Bottleneck, each, factory) for each in message.bottlenecks
        ]

    def rows(self) -> list[dict[str, Any]]:
        """The causes."""
        return [each._asdict() for each in self.causes]

    def __repr__(self) -> str:
        return console.captured(lambda: print_explanation(self._message, self._factory))


class WhatIf:
    """The difference that some changes would make.

    Attributes:
        baseline, scenario: The plans without and with the changes.
        promise_time: None if none was asked for, or none lies within the horizon.
    """

    def __init__(
        self,
        message: analysis_pb2.ScenarioResult,
        factory: Factory,
        asked: service_pb2.EvaluateScenarioRequest,
    ) -> None:
        self._message, self._factory, self._asked = message, factory, asked
        self.baseline = Plan(message.baseline, factory)
        self.scenario = Plan(message.scenario, factory)
        self.cost_change = self.scenario.cost - self.baseline.cost
        self.lateness_changes: list[LatenessChange] = [
            _row(LatenessChange, each, factory) for each in message.lateness_changes
        ]
        self.promise_time: datetime | None = _value(message, "promise_time", factory)

    def rows(self) -> list[dict[str, Any]]:
        """The orders whose lateness changes."""
        return [each._asdict() for each in self.lateness_changes]

    def __repr__(self) -> str:
        return console.captured(lambda: print_what_if(self._message, self._asked, self._factory))
