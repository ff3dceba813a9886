"""A lot's number of pieces: the newest count, less what was scrapped after it."""

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError
from lotgate.factory.units import Moment
from lotgate.state.events import Lot
from lotgate.state.state import KnownLot, Tally

_LOSSES = 20
"""How many losses a lot keeps with their times. A count from before all of them is ignored."""


def first_count(factory: Factory, lot: Lot, time: Moment) -> tuple[Lot, Tally | None]:
    """A new lot with its pieces, as reported or else its product's lot size, and their tally."""
    if not factory.counts_pieces:
        return lot, None
    if lot.pieces:
        return lot, Tally(time)
    if size := factory.product(lot.product).lot_size:
        return lot.replace(pieces=size), Tally()
    raise InputError.at("pieces", f"is required, since {lot.product!r} has no lot_size")


def recounted(known: KnownLot, pieces: int, time: Moment) -> KnownLot:
    """The lot after a report that it had `pieces` at `time`. 0: the report gave no number.

    Scrap that came later, but was reported first, may leave it with none.
    """
    if not pieces or known.tally is None or time < known.tally.counted_at:
        return known
    since = tuple(each for each in known.tally.losses if each[0] > time)
    left = max(pieces - sum(lost for _, lost in since), 0)
    return known.replace(lot=known.lot.replace(pieces=left), tally=Tally(time, since))


def after_loss(known: KnownLot, pieces: int, time: Moment) -> KnownLot:
    """The lot less `pieces`, even below zero, unless a later count includes the loss already."""
    assert known.tally
    counted_at, losses = known.tally.counted_at, known.tally.losses
    if time < counted_at:
        return known
    losses = tuple(sorted((*losses, (time, pieces))))
    if len(losses) > _LOSSES:
        counted_at, losses = losses[0][0], losses[1:]
    lot = known.lot.replace(pieces=known.lot.pieces - pieces)
    return known.replace(lot=lot, tally=Tally(counted_at, losses))
