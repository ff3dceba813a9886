"""What every report of a lot needs, be it a snapshot or a single event."""

import math
from collections.abc import Sequence

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError
from lotgate.factory.fields import MAX_NAME_LENGTH
from lotgate.factory.units import LONGEST, Moment
from lotgate.state import checks, pieces
from lotgate.state.draft import Draft, add
from lotgate.state.events import Lot
from lotgate.state.limits import LATEST, MAX_PRIORITY
from lotgate.state.state import ANY_ORDER, EndedLot, KnownLot, start_key


def check_lot(draft: Draft, lot: Lot, id_field: str) -> None:
    checks.name(id_field, lot.id)
    checks.step(draft.factory, lot.product, lot.step)
    checks.duration("remaining", lot.remaining)
    checks.moment("held_until", lot.held_until)
    checks.moment("since", lot.since)
    checks.count("priority", lot.priority, 0, MAX_PRIORITY)
    if lot.machine:
        checks.name("machine", lot.machine)
    if lot.order or lot.pieces:
        check_contents(draft, lot.order, lot.pieces)
    if lot.station and lot.station not in draft.factory.step(lot.product, lot.step).stations:
        raise InputError.at("station", f"{lot.station!r} does not do step {lot.step!r}")


def all_surely_valid(factory: Factory, lots: Sequence[Lot]) -> bool:
    """True if `check_lot` would pass them all. It goes by columns, which is far quicker for many.

    False only means that each needs checking, as with a hold's end, an order, pieces or a station.
    """
    if [x for x in lots if x.held_until is not None or x.order or x.pieces or x.station]:
        return False
    names, steps = [x.id for x in lots] + [x.machine for x in lots if x.machine], factory.step_index
    ranges = (
        (list(map(len, map(str.strip, names))), 1, math.inf),
        (list(map(len, names)), 1, MAX_NAME_LENGTH),
        ([x.remaining for x in lots if x.remaining], 0, LONGEST),
        ([x.since for x in lots if x.since], 0, LATEST),
        ([x.priority for x in lots if x.priority], 0, MAX_PRIORITY),
    )
    return (
        "".join(names).isprintable()
        and all(not xs or low <= min(xs) <= max(xs) <= high for xs, low, high in ranges)
        and not [x for x in lots if x.step not in steps.get(x.product, ())]
    )


def check_contents(draft: Draft, order: str, count: int) -> None:
    if order:
        checks.name("order", order)
    checks.pieces(draft.factory, count)


def with_count(new: KnownLot, known: KnownLot, lot: Lot, time: Moment) -> KnownLot:
    """`new`, with the pieces that follow from what was known and from the report of `lot`."""
    if known.tally is None:
        return new
    counted = pieces.recounted(known, lot.pieces, time)
    return new.replace(lot=new.lot.replace(pieces=counted.lot.pieces), tally=counted.tally)


def end_by_scrap(known: KnownLot) -> EndedLot | None:
    """The lot's end, if scrap has taken all its pieces."""
    if known.lot.pieces or known.tally is None:
        return None
    return EndedLot(known.tally.losses[-1][0], completed=False)


def waiting_since(known: KnownLot, lot: Lot) -> Moment | None:
    """When a lot was first seen, if it is still in the same queue or transport. Else None."""
    if lot.remaining or lot.step != known.lot.step or lot.remaining != known.lot.remaining:
        return None
    return known.first_seen


def count_release(draft: Draft, lot: Lot) -> None:
    add(draft.released, lot.product, 1)
    for part in draft.factory.product(lot.product).components:
        add(draft.withdrawn, part.product, part.quantity * lot.quantity)
    orders = [""] if lot.pieces else []
    if draft.is_open(lot.order):
        orders += [lot.order, ANY_ORDER]
    for order in orders:
        key = start_key(lot.product, order)  # Put last, since the first are forgotten.
        draft.started[key] = draft.started.pop(key, 0) + lot.quantity
