"""Which waiting lots run together."""

from collections import Counter
from collections.abc import Mapping

from lotgate.factory.step import Step
from lotgate.factory.units import DAY, Minutes
from lotgate_sim.fab.operation import Operation
from lotgate_sim.fab.station import Waiting


def patience(step: Step, pieces: int) -> Minutes:
    """How long a lot waits for its batch's minimum, since the lots to fill it may never come."""
    return max(DAY, 4 * step.minutes(pieces))


def _groups(step: Step) -> tuple[str, ...]:
    return (step.batch.groups or (step.step,)) if step.batch else ()


def partners(operation: Operation, at_station: list[Operation]) -> list[list[Operation]]:
    """For each batch group of the operation, the operations whose lots may share its batch."""
    return [
        [
            other
            for other in at_station
            if group in _groups(other.step) and other.setup == operation.setup
        ]
        for group in _groups(operation.step)
    ]


def fullest_batch(
    first: Waiting, groups: list[list[Operation]], lanes: Mapping[Operation, list[Waiting]]
) -> list[Waiting]:
    """The largest batch around `first`, filled in the order of the queue."""
    return max(
        (
            _fill(first, sorted(each for member in group for each in lanes.get(member, ())))
            for group in groups
        ),
        key=len,
    )


def _fill(first: Waiting, queue: list[Waiting]) -> list[Waiting]:
    batch: list[Waiting] = []
    products: Counter[str] = Counter()
    room = len(queue)
    for waiting in (first, *(each for each in queue if each is not first)):
        lot = waiting[4]
        limits = lot.operation.step.batch
        assert limits is not None
        if len(batch) < limits.max and products[lot.product] < (limits.product_max or limits.max):
            batch.append(waiting)
            products[lot.product] += 1
            room = min(room, limits.max)
            if len(batch) == room:
                break
    return batch
