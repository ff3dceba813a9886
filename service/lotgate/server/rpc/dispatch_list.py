"""Applies a plan's targets to the lots that wait at a station now. Nothing is solved or played."""

import math
from bisect import bisect_right
from collections import Counter, deque
from collections.abc import Iterator
from itertools import accumulate, islice
from operator import attrgetter
from typing import NamedTuple

from lotgate.factory import Factory
from lotgate.factory.station import Station
from lotgate.factory.step import Step
from lotgate.factory.units import Minutes, Moment
from lotgate.server.rpc.queues import Queues, StepKey
from lotgate.state.events import Lot
from lotgate.state.state import State
from lotgate.v1 import plan_pb2, service_pb2
from lotgate.wire.times import minutes_of, optional_timestamp


class _Waiting(NamedTuple):
    """A lot in a step's queue."""

    minus_priority: int
    due: Moment
    """When the order that it names is due. Infinite: it serves any."""
    since: Moment
    lot: Lot


_QUEUE_ORDER = attrgetter("minus_priority", "due", "since")


def _due(state: State, lot: Lot) -> Moment:
    if not lot.order or not (known := state.order_of(lot)):
        return math.inf
    order = known.order
    done = known.earlier.repeats + max(known.shipped - known.earlier.lots, 0) // order.lots
    return order.due + done * (order.every or 0.0)


class PlanTargets:
    """A plan's targets, in the form in which they are looked up."""

    def __init__(self, plan: plan_pb2.Plan) -> None:
        self.plan, self._time = plan, minutes_of(plan.time)
        self._products = {x.product: (x, list(accumulate(x.lots))) for x in plan.targets.products}

    def target(self, factory: Factory, product: str, place: int, ahead: int, due: Moment) -> Moment:
        """When a lot should start the step at `place`. Infinite: it has no target. Without a `due`
        time, it serves the demand after the `ahead` that are finished or past this step."""
        wanted, totals = self._products.get(product, (plan_pb2.ProductTargets(), []))
        row = bisect_right(totals, ahead - wanted.withdrawn)
        # After a change of the route, the plan for it may still be on its way.
        if len(wanted.lead_seconds) != len(factory.product(product).route):
            return math.inf
        if due < math.inf or row == len(totals):
            return due - wanted.lead_seconds[place] / 60
        return self._time + (wanted.due_seconds[row] - wanted.lead_seconds[place]) / 60


class _Lane:
    """The lots that wait for one step."""

    def __init__(
        self,
        factory: Factory,
        targets: PlanTargets,
        station: str,
        key: StepKey,
        lots: list[_Waiting],
        ahead: int,
    ) -> None:
        self._factory, self._targets, (self._product, self._place) = factory, targets, key
        options = factory.product(self._product).route[self._place].options
        self.step = next(each for each in options if each.station == station)
        self.lots, self._ahead = deque(sorted(lots, key=_QUEUE_ORDER)), ahead
        self.target = self._next_target()

    def _next_target(self) -> Moment:
        due = self.lots[0].due if self.lots else math.inf
        return self._targets.target(self._factory, self._product, self._place, self._ahead, due)

    @property
    def groups(self) -> set[str]:
        return set(self.step.batch.groups or (self.step.step,)) if self.step.batch else set()

    def take(self) -> service_pb2.DispatchEntry:
        lot, target = self.lots.popleft().lot, self.target
        self._ahead += lot.quantity
        self.target = self._next_target()
        return service_pb2.DispatchEntry(
            lot=lot.id,
            product=lot.product,
            step=lot.step,
            priority=lot.priority,
            order_id=lot.order,
            pieces=lot.pieces,
            target=optional_timestamp(target if target < math.inf else None),
        )


def dispatch_list(
    queues: Queues, state: State, targets: PlanTargets, station: str, setup: str | None, limit: int
) -> service_pb2.DispatchList:
    """The lots that `station` should take next, in order. The caller sets the revision."""
    lanes = []
    for key, known in queues.at(station).items():
        lots = [
            _Waiting(-x.lot.priority, _due(state, x.lot), x.waiting_since, x.lot) for x in known
        ]
        ahead = state.produced(key[0]) + queues.past(*key)
        lanes.append(_Lane(queues.factory, targets, station, key, lots, ahead))
    waiting = sum(len(lane.lots) for lane in lanes)
    runs = _in_turn(lanes, queues.factory.station(station), targets.plan.targets, setup)
    return service_pb2.DispatchList(
        factory=queues.factory.name,
        station=station,
        plan_version=targets.plan.version,
        lots=islice(runs, limit),
        waiting=waiting,
        wip_time=optional_timestamp(state.wip_at),
    )


def _in_turn(
    lanes: list[_Lane], station: Station, targets: plan_pb2.Targets, setup: str | None
) -> Iterator[service_pb2.DispatchEntry]:
    changes = {(each.from_, each.to): each.time for each in station.setups}
    setup_weight, time_weight = targets.setup_weight, targets.time_weight

    def change_time(step: Step) -> Minutes:
        if step.setup is None or step.setup == setup:
            return 0.0
        return changes.get((setup, step.setup), changes.get((None, step.setup), step.setup_time))

    def rank(lane: _Lane) -> tuple[int, Minutes, Moment]:
        head, step = lane.lots[0], lane.step
        handicap = setup_weight * change_time(step) + time_weight * step.minutes(head.lot.pieces)
        return head.minus_priority, lane.target + handicap, head.since

    while lanes := [lane for lane in lanes if lane.lots]:
        first = min(lanes, key=rank)
        entry = first.take()
        if first.step.setup not in (None, setup):
            setup = entry.setup = first.step.setup or ""
        yield entry
        if first.step.batch:
            yield from _mates(first, entry.product, lanes)


def _mates(first: _Lane, product: str, lanes: list[_Lane]) -> Iterator[service_pb2.DispatchEntry]:
    """The lots that fill the batch which a lot of `first` begins, in the order of the queue."""
    assert first.step.batch
    groups, room, counts = first.groups, first.step.batch.max, Counter([product])

    def fits(lane: _Lane) -> bool:
        if not (batch := lane.step.batch) or not lane.lots or lane.step.setup != first.step.setup:
            return False
        of_product = counts[lane.lots[0].lot.product] < (batch.product_max or batch.max)
        return of_product and counts.total() < min(room, batch.max) and bool(groups & lane.groups)

    while lane := min(filter(fits, lanes), key=lambda x: _QUEUE_ORDER(x.lots[0]), default=None):
        assert lane.step.batch
        entry = lane.take()
        entry.joins_batch = True
        groups, room = groups & lane.groups, min(room, lane.step.batch.max)
        counts[entry.product] += 1
        yield entry
