"""A change to a repeating order that has begun to ship. It holds from the next repeat."""

import math

from lotgate.factory.units import TICK, Moment
from lotgate.state.events import Order
from lotgate.state.state import Earlier, OpenOrder


def earlier_repeats(known: OpenOrder, new: Order, time: Moment) -> Earlier:
    """The repeats that keep their old terms: those that have shipped, or were due before `time`."""
    old, earlier = known.order, known.earlier
    assert old.every
    if new.every is None:  # Its `lots` are now all that it ever comes to.
        return Earlier()
    if (new.due, new.lots, new.every) == (old.due, old.lots, old.every):
        return earlier
    shipped = earlier.repeats + max(known.shipped - earlier.lots, 0) // old.lots
    overdue = min(math.ceil((time - old.due - TICK) / old.every), old.repeats)
    over = max(shipped, int(overdue))
    last_due = old.due + (over - 1) * old.every
    skipped = 0
    if new.due <= last_due + TICK:
        # A new repeat that lies close to the last old one is that same repeat, moved.
        skipped = math.ceil((last_due + min(old.every, new.every) / 2 - new.due) / new.every)
    return Earlier(
        lots=earlier.lots + (over - earlier.repeats) * old.lots,
        repeats=skipped,
        owed_since=(
            earlier.owed_since if known.shipped < earlier.lots else old.due + shipped * old.every
        ),
    )
