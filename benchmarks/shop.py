"""A small factory, and an endless stream of its events that needs no simulator."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import Any

from lotgate.factory import Factory, parse_factory
from lotgate.v1 import events_pb2 as pb
from lotgate.wire.times import duration, timestamp

START = 28_401_120.0
PERIOD = 10
_STEPS = ("cut", "weld", "paint")


def small_factory(name: str) -> Factory:
    return parse_factory(
        {
            "name": name,
            "planning": {
                "period": PERIOD,
                "horizon": 300,
                "review_interval": 60,
                "clock": "events",
            },
            "stations": [{"name": s, "machines": 2, "mtbf": 600, "mttr": 20} for s in _STEPS],
            "products": [
                {"name": "a", "route": [{"step": s, "station": s, "time": 10} for s in _STEPS]}
            ],
        }
    )


def batches() -> Iterator[list[pb.Event]]:
    """One batch a period. A lot starts, two move on, one finishes and ships; now and then a
    machine fails or is repaired, and the floor is counted. About one batch in five brings a plan.
    """
    ids = itertools.count()
    floor: deque[str] = deque()
    for period in itertools.count():
        now = START + period * PERIOD
        facts: list[dict[str, Any]] = []
        if period == 0:
            due, every = timestamp(now + 3 * PERIOD), duration(PERIOD)
            wanted = pb.Order(id="A", product="a", due=due, lots=1, every=every)
            facts.append({"demand_update": {"orders": [wanted]}})
        if len(floor) == len(_STEPS):
            facts.append({"lot_completed": {"lot": floor.pop(), "product": "a"}})
            facts.append({"shipment": {"order_id": "A", "lots": 1}})
        for lot, step in zip(floor, _STEPS[1:], strict=False):
            facts.append({"lot_moved": {"lot": lot, "product": "a", "step": step}})
        floor.appendleft(f"lot-{period}")
        facts.append({"lot_released": {"lot": floor[0], "product": "a"}})
        if period % 20 in (5, 7):
            machine = {"station": _STEPS[period // 20 % 3], "machine": "1"}
            facts.append({"machine_down" if period % 20 == 5 else "machine_up": machine})
        if period % 100 == 50:
            places = zip(floor, _STEPS, strict=True)
            lots = [pb.Lot(id=lot, product="a", step=step) for lot, step in places]
            facts.append({"wip_snapshot": {"lots": lots}})
        yield [pb.Event(id=str(next(ids)), time=timestamp(now), **fact) for fact in facts]
