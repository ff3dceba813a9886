"""Events about orders: changes of demand, and shipments."""

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, LimitError
from lotgate.factory.fields import MAX_QUANTITY
from lotgate.factory.units import Moment
from lotgate.state import checks
from lotgate.state.draft import Draft, add
from lotgate.state.events import DemandUpdate, Order, Shipment
from lotgate.state.limits import MAX_ORDERS, MAX_PRIORITY, MAX_SHIPPED
from lotgate.state.repeats import earlier_repeats
from lotgate.state.state import ClosedOrder, Earlier, OpenOrder, StockMove


def demand_update(draft: Draft, time: Moment, fact: DemandUpdate) -> None:
    if len(fact.orders) + len(fact.cancelled_order_ids) > MAX_ORDERS:
        raise LimitError.at("orders", f"more than {MAX_ORDERS:,} orders")
    draft.demand_updates += 1
    seen: set[str] = set()
    for index, order in enumerate(fact.orders):
        try:
            _check_order(draft.factory, order)
            if order.id in seen:
                raise InputError.at("id", f"order {order.id!r} is listed twice")
            seen.add(order.id)
            _place(draft, time, order)
        except InputError as error:
            raise error.within(f"orders[{index}].") from None
    for index, name in enumerate(fact.cancelled_order_ids):
        field = f"cancelled_order_ids[{index}]"
        checks.name(field, name)
        if name in seen:
            raise InputError.at(field, f"order {name!r} is both placed and cancelled")
        _cancel(draft, time, name)
    if fact.orders and not draft.acknowledged:
        check_order_count(len(draft.orders) + draft.extra_repeats)


def _check_order(factory: Factory, order: Order) -> None:
    checks.name("id", order.id)
    checks.product(factory, order.product)
    checks.moment("due", order.due)
    checks.moment("until", order.until)
    checks.count("lots", order.lots, 1, MAX_QUANTITY)
    checks.moment("not_before", order.not_before)
    checks.count("shipped", order.shipped, 0, MAX_SHIPPED)
    checks.count("priority", order.priority, 0, MAX_PRIORITY)
    checks.duration("every", order.every, least=0.001)
    if order.until is not None and (order.every is None or order.until < order.due):
        raise InputError.at("until", "needs every, and must not be before due")


def extra_repeats(factory: Factory, order: Order) -> int:
    """How often an order falls due within two horizons, after the first time."""
    if order.every is None:
        return 0
    return int(min(order.repeats - 1, 2 * factory.horizon // order.every))


def check_order_count(total: int) -> None:
    if total > MAX_ORDERS:
        cause = f"{total:,.0f} open orders with repeats expanded; the limit is {MAX_ORDERS:,}"
        raise LimitError.at("orders", cause)


def _last_known(draft: Draft, name: str) -> ClosedOrder | None:
    """What is known of an order. An open one is returned as it would be if it closed now."""
    if known := draft.orders.get(name):
        return _closed(known)
    return draft.closed_orders.get(name)


def _closed(known: OpenOrder) -> ClosedOrder:
    return ClosedOrder(
        product=known.order.product,
        shipped=known.shipped,
        changed_at=known.changed_at,
        cancelled=False,
        repeating=known if known.order.every else None,
        counted_at=known.counted_at,
        due=known.order.due,
    )


def _place(draft: Draft, time: Moment, order: Order) -> None:
    last = _last_known(draft, order.id) or ClosedOrder(order.product, 0, time, cancelled=False)
    if last.changed_at > time:
        return
    if last.shipped and last.product != order.product:
        raise InputError.at("product", f"lots of {last.product!r} have shipped on this order")
    draft.closed_orders.pop(order.id, None)
    earlier = Earlier()
    if last.repeating and last.shipped:
        earlier = earlier_repeats(last.repeating.replace(shipped=last.shipped), order, time)
    if last.product != order.product:
        draft.unreserve(order.id)
    counted_at = time if order.shipped > last.shipped else last.counted_at
    _keep(draft, OpenOrder(order, max(last.shipped, order.shipped), time, earlier, counted_at))


def _keep(draft: Draft, known: OpenOrder) -> None:
    name = known.order.id
    if known.left <= 0:
        _close(draft, name, _closed(known))
        return
    if was := draft.orders.get(name):
        draft.extra_repeats -= extra_repeats(draft.factory, was.order)
    draft.extra_repeats += extra_repeats(draft.factory, known.order)
    draft.orders[name] = known


def _close(draft: Draft, name: str, last: ClosedOrder) -> None:
    if was := draft.orders.pop(name, None):
        draft.extra_repeats -= extra_repeats(draft.factory, was.order)
    draft.unreserve(name)
    draft.closed_orders[name] = last


def _cancel(draft: Draft, time: Moment, name: str) -> None:
    # An unknown order is remembered too: the event that places it may still be on its way.
    last = _last_known(draft, name) or ClosedOrder("", 0, time, cancelled=True)
    if last.changed_at <= time:
        _close(draft, name, last.replace(changed_at=time, cancelled=True))


def shipment(draft: Draft, time: Moment, fact: Shipment) -> None:
    checks.name("order_id", fact.order_id)
    checks.count("lots", fact.lots, 1, MAX_QUANTITY)
    last = _last_known(draft, fact.order_id)
    if last is None or last.product not in draft.factory.product_index:
        raise InputError.at("order_id", f"unknown order {fact.order_id!r}")
    if time >= last.counted_at:
        _count_shipped(draft, fact, last)
    add(draft.withdrawn, last.product, fact.lots)
    draft.move_stock(StockMove(time, last.product, -fact.lots, order=fact.order_id))


def _count_shipped(draft: Draft, fact: Shipment, last: ClosedOrder) -> None:
    known = draft.orders.get(fact.order_id)
    left = known.left if known else 0
    if fact.lots > left and not (last.cancelled or draft.acknowledged):
        cause = f"order {fact.order_id!r} has only {left:,.0f} {draft.factory.unit} to ship"
        raise InputError.at("lots", cause)
    if known:
        _keep(draft, known.replace(shipped=known.shipped + fact.lots))
    else:
        draft.closed_orders[fact.order_id] = last.replace(shipped=last.shipped + fact.lots)
