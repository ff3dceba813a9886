"""Events about lots and finished stock.

Every lot is in exactly one place: on the floor, counted in stock, or ended. Ended lots are
remembered, so that a late report of an earlier move cannot bring one back.
"""

from lotgate.factory.errors import InputError, LimitError
from lotgate.factory.units import Moment
from lotgate.state import checks, runs
from lotgate.state.draft import Draft, add
from lotgate.state.events import (
    Lot,
    LotCompleted,
    LotFreed,
    LotHeld,
    LotMoved,
    LotReleased,
    LotScrapped,
    WipSnapshot,
)
from lotgate.state.interruptions import PastHold
from lotgate.state.limits import MAX_LOTS, MAX_PRIORITY, MAX_QUANTITY
from lotgate.state.state import EndedLot, KnownLot, StockMove


def snapshot(draft: Draft, time: Moment, fact: WipSnapshot) -> None:
    listed = _checked_lots(draft, fact)
    if time < max(draft.snapshot_at, draft.forgotten_at):
        return
    lots = draft.lots
    for name in [name for name in lots if name not in listed]:
        if max(lots[name].placed_at, lots[name].hold_at) <= time:
            del lots[name]
            draft.ended_lots[name] = EndedLot(time, completed=False)
    for name, lot in listed.items():
        if known := lots.get(name):
            lots[name] = _newer(known, lot, time)
        elif (ended := draft.ended_lots.get(name)) is None or ended.time <= time:
            if draft.ended_lots.pop(name, None) is None:
                _count_release(draft, lot.product)
            lots[name] = KnownLot(lot, time, time)
    later = [move for move in draft.stock_moves if move.time > time and move.assembly not in listed]
    draft.stock, draft.stock_moves = dict(fact.finished_stock), []
    draft.snapshot_at, draft.wip_at = time, max(time, draft.wip_at or 0)
    for move in later:
        draft.move_stock(move)


def _checked_lots(draft: Draft, fact: WipSnapshot) -> dict[str, Lot]:
    if len(fact.lots) > MAX_LOTS:
        raise LimitError.at("lots", f"more than {MAX_LOTS:,} lots")
    for product, lots in fact.finished_stock.items():
        checks.product(draft.factory, product, "finished_stock")
        checks.count(f"finished_stock[{product!r}]", lots, 0, MAX_QUANTITY)
    listed: dict[str, Lot] = {}
    for index, lot in enumerate(fact.lots):
        try:
            _check_lot(draft, lot, "id")
            if lot.id in listed:
                raise InputError.at("id", f"lot {lot.id!r} is listed twice")
        except InputError as error:
            raise error.within(f"lots[{index}].") from None
        listed[lot.id] = lot
    return listed


def _check_lot(draft: Draft, lot: Lot, id_field: str) -> None:
    checks.name(id_field, lot.id)
    checks.step(draft.factory, lot.product, lot.step)
    checks.duration("remaining", lot.remaining)
    checks.moment("held_until", lot.held_until)
    checks.moment("since", lot.since)
    checks.count("priority", lot.priority, 0, MAX_PRIORITY)
    if lot.machine:
        checks.name("machine", lot.machine)


def _newer(known: KnownLot, lot: Lot, time: Moment) -> KnownLot:
    """Place and hold each come from whichever report is the newer."""
    if known.placed_at <= time >= known.hold_at:
        goes_on = lot.remaining and lot.step == known.lot.step and not lot.held
        return KnownLot(lot, time, time, _since(known, lot), known.began if goes_on else None)
    place = known.lot if known.placed_at > time else lot
    hold = known.lot if known.hold_at > time else lot
    merged = place._replace(held=hold.held, held_until=hold.held_until)
    times = max(known.placed_at, time), max(known.hold_at, time)
    return KnownLot(merged, *times, _since(known, place))


def _since(known: KnownLot, lot: Lot) -> Moment | None:
    """A lot that is seen again in the same queue, or on the same way, has been there all along."""
    if lot.remaining or lot.step != known.lot.step or lot.remaining != known.lot.remaining:
        return None
    return known.since or known.placed_at


def released(draft: Draft, time: Moment, fact: LotReleased) -> None:
    checks.count("priority", fact.priority, 0, MAX_PRIORITY)
    if _known(draft, fact.lot, fact.product):
        return
    ended = draft.ended_lots.get(fact.lot)
    if ended and time <= ended.time and not ended.release_counted:
        draft.ended_lots[fact.lot] = ended._replace(release_counted=True)
        _start(draft, fact.lot, fact.product, time)
    elif not _outdated(draft, fact.lot, time):
        draft.ended_lots.pop(fact.lot, None)
        _start(draft, fact.lot, fact.product, time)
        first_step = draft.factory.product(fact.product).route[0].step
        _put_on_floor(draft, Lot(fact.lot, fact.product, first_step, priority=fact.priority), time)


def moved(draft: Draft, time: Moment, fact: LotMoved) -> None:
    lot = Lot(fact.lot, fact.product, fact.step, fact.remaining, machine=fact.machine)
    _check_lot(draft, lot, "lot")
    if known := _known(draft, fact.lot, fact.product):
        if time >= known.placed_at:
            was = known.lot
            lot = lot._replace(held=was.held, held_until=was.held_until, priority=was.priority)
            runs.record_end(draft, known, lot, time)
            times = _since(known, lot), runs.began(draft, known, lot, time)
            draft.lots[fact.lot] = KnownLot(lot, time, known.hold_at, *times)
    elif not _outdated(draft, fact.lot, time):
        if (ended := draft.ended_lots.pop(fact.lot, None)) is None:
            _start(draft, fact.lot, fact.product, time)
        elif ended.completed:
            draft.move_stock(StockMove(time, fact.product, -1))
        _put_on_floor(draft, lot, time)
    draft.wip_at = max(time, draft.wip_at or 0)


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
                draft.holds_ended.append(PastHold(known.hold_at, time, name))
            lot = known.lot._replace(held=hold, held_until=until)
            draft.lots[name] = known._replace(lot=lot, hold_at=time, began=None)
        elif hold and not known.lot.held:  # Its end was reported first.
            draft.holds_ended.append(PastHold(time, known.hold_at, name))
    elif name not in draft.ended_lots and not _outdated(draft, name, time):
        raise InputError.at("lot", f"unknown lot {name!r}; report its release or a snapshot first")


def scrapped(draft: Draft, time: Moment, fact: LotScrapped) -> None:
    checks.name("lot", fact.lot)
    _end(draft, fact.lot, EndedLot(time, completed=False, release_counted=fact.lot in draft.lots))


def completed(draft: Draft, time: Moment, fact: LotCompleted) -> None:
    known = _known(draft, fact.lot, fact.product)
    if _end(draft, fact.lot, EndedLot(time, completed=True)):
        if known is None:
            _start(draft, fact.lot, fact.product, time)
        else:
            runs.record_end(draft, known, None, time)
        draft.move_stock(StockMove(time, fact.product, 1))


def _end(draft: Draft, name: str, ended: EndedLot) -> bool:
    """Whether this is news: neither reported before, nor in a snapshot, nor contradicted since."""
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
    draft.lots[lot.id] = KnownLot(lot, time, draft.snapshot_at)


def _start(draft: Draft, name: str, product: str, time: Moment) -> None:
    _count_release(draft, product)
    for component in draft.factory.product(product).components:
        draft.move_stock(StockMove(time, component.product, -component.lots, name))


def _count_release(draft: Draft, product: str) -> None:
    add(draft.released, product, 1)
    for component in draft.factory.product(product).components:
        add(draft.withdrawn, component.product, component.lots)
