"""Events about single lots.

Every lot is in exactly one place: on the floor, counted in stock, or ended. Ended lots are
remembered, so that a late report of an earlier move cannot bring one back.
"""

from lotgate.factory.errors import InputError, LimitError
from lotgate.factory.units import Moment
from lotgate.state import checks, pieces, runs
from lotgate.state.draft import Draft
from lotgate.state.events import (
    Lot,
    LotCompleted,
    LotFreed,
    LotHeld,
    LotMoved,
    LotReleased,
    LotScrapped,
)
from lotgate.state.interruptions import PastHold
from lotgate.state.limits import MAX_LOTS, MAX_PRIORITY
from lotgate.state.lot_reports import (
    check_contents,
    check_lot,
    count_release,
    end_by_scrap,
    waiting_since,
    with_count,
)
from lotgate.state.state import EndedLot, KnownLot, StockMove


def released(draft: Draft, time: Moment, fact: LotReleased) -> None:
    checks.count("priority", fact.priority, 0, MAX_PRIORITY)
    check_contents(draft, fact.order, fact.pieces)
    if known := _known(draft, fact.lot, fact.product):
        if fact.pieces or fact.order:  # A move that came first may have given neither.
            known = known.replace(lot=known.lot.replace(order=known.lot.order or fact.order))
            _keep(draft, pieces.recounted(known, fact.pieces, time))
        return
    first_step = draft.factory.product(fact.product).route[0].step
    lot = Lot(fact.lot, fact.product, first_step, priority=fact.priority)
    lot = lot.replace(order=fact.order, pieces=fact.pieces)
    ended = draft.ended_lots.get(fact.lot)
    if ended and time <= ended.time and not ended.release_counted:
        draft.ended_lots[fact.lot] = ended.replace(release_counted=True)
        _count_start(draft, lot, time)
    elif not _outdated(draft, fact.lot, time):
        draft.ended_lots.pop(fact.lot, None)
        _count_start(draft, lot, time)
        _put_on_floor(draft, lot, time)


def moved(draft: Draft, time: Moment, fact: LotMoved) -> None:
    lot = Lot(fact.lot, fact.product, fact.step, fact.remaining, machine=fact.machine)
    lot = lot.replace(order=fact.order, pieces=fact.pieces, station=fact.station)
    check_lot(draft, lot, "lot")
    if known := _known(draft, fact.lot, fact.product):
        new = _after_move(draft, known, lot, time) if time >= known.placed_at else known
        _keep(draft, with_count(new, known, lot, time))
    elif not _outdated(draft, fact.lot, time):
        if (ended := draft.ended_lots.pop(fact.lot, None)) is None:
            _count_start(draft, lot, time)
        elif ended.completed:
            made = ended.made or StockMove(time, fact.product, 1)
            draft.move_stock(made.replace(time=time, lots=-made.lots))
            count = lot.pieces or made.lots * draft.factory.counts_pieces
            lot = lot.replace(order=lot.order or made.order, pieces=count)
        _put_on_floor(draft, lot, time)
    draft.wip_at = max(time, draft.wip_at or 0)


def _keep(draft: Draft, known: KnownLot) -> None:
    if ended := end_by_scrap(known):
        del draft.lots[known.lot.id]
        draft.ended_lots[known.lot.id] = ended
    else:
        draft.lots[known.lot.id] = known


def _after_move(draft: Draft, known: KnownLot, lot: Lot, time: Moment) -> KnownLot:
    was = known.lot
    lot = lot.replace(
        held=was.held,
        held_until=was.held_until,
        priority=was.priority,
        order=lot.order or was.order,
        pieces=lot.pieces or was.pieces,
    )
    runs.record_end(draft, known, lot, time)
    since, began = waiting_since(known, lot), runs.began(draft, known, lot, time)
    return KnownLot(lot, placed_at=time, hold_at=known.hold_at, since=since, began=began)


def held(draft: Draft, time: Moment, fact: LotHeld) -> None:
    checks.moment("until", fact.until)
    _set_hold(draft, fact.lot, time, True, fact.until)


def freed(draft: Draft, time: Moment, fact: LotFreed) -> None:
    _set_hold(draft, fact.lot, time, False, None)


def _set_hold(draft: Draft, name: str, time: Moment, hold: bool, until: Moment | None) -> None:
    checks.name("lot", name)
    if known := draft.lots.get(name):
        if time >= known.hold_at:
            if known.lot.held:
                draft.past_holds.append(PastHold(known.hold_at, time, name))
            lot = known.lot.replace(held=hold, held_until=until)
            draft.lots[name] = known.replace(lot=lot, hold_at=time, began=None)
        elif hold and not known.lot.held:  # Its end was reported first.
            draft.past_holds.append(PastHold(time, known.hold_at, name))
    elif name not in draft.ended_lots and not _outdated(draft, name, time):
        raise _unknown(name)


def scrapped(draft: Draft, time: Moment, fact: LotScrapped) -> None:
    checks.name("lot", fact.lot)
    checks.pieces(draft.factory, fact.pieces)
    if fact.pieces:
        _lose_pieces(draft, time, fact)
    else:
        counted = fact.lot in draft.lots
        _end(draft, fact.lot, EndedLot(time, completed=False, release_counted=counted))


def _lose_pieces(draft: Draft, time: Moment, fact: LotScrapped) -> None:
    """Takes the pieces from the lot, or from stock if it was completed with them."""
    if known := draft.lots.get(fact.lot):
        left = pieces.after_loss(known, fact.pieces, time)
        if left.lot.pieces < 0:
            raise InputError.at("pieces", f"lot {fact.lot!r} has only {known.lot.pieces:,}")
        _keep(draft, left)
        return
    ended = draft.ended_lots.get(fact.lot)
    if ended is None and not _outdated(draft, fact.lot, time):
        raise _unknown(fact.lot)
    if ended and (made := ended.made) and time >= ended.counted_at:
        lost = min(fact.pieces, made.lots)
        draft.move_stock(made.replace(time=max(time, made.time), lots=-lost))
        draft.ended_lots[fact.lot] = ended.replace(made=made.replace(lots=made.lots - lost))


def completed(draft: Draft, time: Moment, fact: LotCompleted) -> None:
    check_contents(draft, fact.order, fact.pieces)
    known = _known(draft, fact.lot, fact.product)
    if not _end(draft, fact.lot, ended := EndedLot(time, completed=True)):
        return
    if known is None:
        lot = Lot(fact.lot, fact.product, "", order=fact.order, pieces=fact.pieces)
        _count_start(draft, lot, time)
        lot, tally = pieces.first_count(draft.factory, lot, time)
    else:
        runs.record_end(draft, known, None, time)
        counted = pieces.recounted(known, fact.pieces, time)
        lot, tally = counted.lot, counted.tally
    made = StockMove(time, fact.product, lot.pieces if tally else 1, order=fact.order or lot.order)
    draft.move_stock(made)
    if tally or made.order:
        counted_at = tally.counted_at if tally else 0.0
        draft.ended_lots[fact.lot] = ended.replace(made=made, counted_at=counted_at)


def _unknown(name: str) -> InputError:
    return InputError.at("lot", f"unknown lot {name!r}; report its release or a snapshot first")


def _end(draft: Draft, name: str, ended: EndedLot) -> bool:
    """Ends a lot. False if that was reported before, is in a snapshot, or was contradicted."""
    if known := draft.lots.get(name):
        if known.placed_at > ended.time:
            return False
        del draft.lots[name]
    elif name in draft.ended_lots or ended.time <= max(draft.snapshot_at, draft.forgotten_at):
        return False
    draft.ended_lots[name] = ended
    return True


def _known(draft: Draft, name: str, product: str) -> KnownLot | None:
    checks.name("lot", name)
    checks.product(draft.factory, product)
    known = draft.lots.get(name)
    if known and known.lot.product != product:
        raise InputError.at("product", f"lot {name!r} is a lot of {known.lot.product!r}")
    return known


def _outdated(draft: Draft, name: str, time: Moment) -> bool:
    """Whether a newer fact says that a lot which is not on the floor has left it."""
    ended = draft.ended_lots.get(name)
    return time < max(draft.snapshot_at, draft.forgotten_at) or bool(ended and time <= ended.time)


def _put_on_floor(draft: Draft, lot: Lot, time: Moment) -> None:
    if len(draft.lots) >= MAX_LOTS:
        raise LimitError.at("lot", f"more than {MAX_LOTS:,} lots on the floor")
    lot, tally = pieces.first_count(draft.factory, lot, time)
    draft.lots[lot.id] = KnownLot(lot, time, draft.snapshot_at, tally=tally)


def _count_start(draft: Draft, lot: Lot, time: Moment) -> None:
    """Counts the lot as released, and takes its components from stock."""
    lot, _ = pieces.first_count(draft.factory, lot, time)
    count_release(draft, lot)
    for part in draft.factory.product(lot.product).components:
        draft.move_stock(StockMove(time, part.product, -part.quantity * lot.quantity, lot.id))
