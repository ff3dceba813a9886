"""A snapshot replaces all that is known of lots and stock, apart from what came after it."""

from lotgate.factory.errors import InputError, LimitError
from lotgate.factory.fields import MAX_QUANTITY
from lotgate.factory.units import Moment
from lotgate.state import checks, pieces
from lotgate.state.draft import Draft
from lotgate.state.events import Lot, WipSnapshot
from lotgate.state.limits import MAX_LOTS
from lotgate.state.lot_reports import (
    all_surely_valid,
    check_lot,
    count_release,
    end_by_scrap,
    waiting_since,
    with_count,
)
from lotgate.state.state import EndedLot, KnownLot


def snapshot(draft: Draft, time: Moment, fact: WipSnapshot) -> None:
    listed = _checked_lots(draft, fact)
    if time < max(draft.snapshot_at, draft.forgotten_at):
        return
    lots = draft.lots.copy()
    for name in [name for name in lots if name not in listed]:
        if max(lots[name].placed_at, lots[name].hold_at) <= time:
            del lots[name]
            draft.ended_lots[name] = EndedLot(time, completed=False)
    for index, (name, lot) in enumerate(listed.items()):
        if known := lots.get(name):
            newer = _newer(known, lot, time)
            lots[name] = with_count(newer, known, lot, time) if known.tally else newer
            if known.tally and (ended := end_by_scrap(lots[name])):
                del lots[name]
                draft.ended_lots[name] = ended
        elif (ended := draft.ended_lots.get(name)) is None or ended.time <= time:
            try:
                lot, tally = pieces.first_count(draft.factory, lot, time)
            except InputError as error:
                raise error.within(f"lots[{index}].") from None
            if ended is None:
                count_release(draft, lot)
            else:
                del draft.ended_lots[name]
            lots[name] = KnownLot(lot, time, time, tally=tally)
    draft.lots.replace_all(lots)
    later = [move for move in draft.stock_moves if move.time > time and move.assembly not in listed]
    draft.stock_moves.replace_all(())
    draft.stock.replace_all(dict(fact.finished_stock))
    draft.reserved.replace_all(dict(fact.reserved_stock))
    draft.snapshot_at, draft.wip_at = time, max(time, draft.wip_at or 0)
    for move in later:
        draft.move_stock(move)


def _checked_lots(draft: Draft, fact: WipSnapshot) -> dict[str, Lot]:
    if len(fact.lots) > MAX_LOTS:
        raise LimitError.at("lots", f"more than {MAX_LOTS:,} lots")
    for product, lots in fact.finished_stock.items():
        checks.product(draft.factory, product, "finished_stock")
        checks.count(f"finished_stock[{product!r}]", lots, 0, MAX_QUANTITY)
    for order, quantity in fact.reserved_stock.items():
        checks.name("reserved_stock", order)
        checks.count(f"reserved_stock[{order!r}]", quantity, 0, MAX_QUANTITY)
    if sum(fact.reserved_stock.values()) > sum(fact.finished_stock.values()):
        raise InputError.at("reserved_stock", "exceeds finished_stock, which includes it")
    listed = {lot.id: lot for lot in fact.lots}
    if len(listed) == len(fact.lots) and all_surely_valid(draft.factory, fact.lots):
        return listed
    listed = {}
    for index, lot in enumerate(fact.lots):
        try:
            check_lot(draft, lot, "id")
            if lot.id in listed:
                raise InputError.at("id", f"lot {lot.id!r} is listed twice")
        except InputError as error:
            raise error.within(f"lots[{index}].") from None
        listed[lot.id] = lot
    return listed


def _newer(known: KnownLot, lot: Lot, time: Moment) -> KnownLot:
    """Merges a snapshot's lot with what is known: place and hold each from the newer report."""
    if time >= known.placed_at and time >= known.hold_at:
        if lot.step != known.lot.step:
            return KnownLot(lot, time, time)
        began = known.began if lot.remaining and not lot.held else None
        return KnownLot(lot, time, time, waiting_since(known, lot), began)
    place = known.lot if known.placed_at > time else lot
    hold = known.lot if known.hold_at > time else lot
    merged = place.replace(held=hold.held, held_until=hold.held_until)
    times = max(known.placed_at, time), max(known.hold_at, time)
    return KnownLot(merged, *times, waiting_since(known, place))
