"""Carries a state over to a changed definition, unless that would strand something."""

from collections.abc import Iterator
from typing import TypeVar

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, Problem
from lotgate.state.orders import check_order_count, extra_repeats
from lotgate.state.state import State

_T = TypeVar("_T")
_NAMED = 50  # The most that an error lists of each kind.


def check_unit(old: Factory, new: Factory, state: State) -> None:
    if old.unit != new.unit and (state.lots or state.orders or any(state.stock.values())):
        raise InputError.at("unit", f"its lots, orders and stock are counted in {old.unit}")


def under_definition(factory: Factory, state: State) -> State:
    """`state` under the new definition. Raises `InputError`, naming what would be stranded."""
    if problems := list(_stranded(factory, state)):
        raise InputError(problems)
    state = recounted(factory, state)
    check_order_count(len(state.orders) + state.history.extra_repeats)
    products, stations, history = factory.product_index, factory.station_index, state.history
    return state.replace(
        stock=_only(state.stock, products),
        released=_only(state.released, products),
        withdrawn=_only(state.withdrawn, products),
        past_outages=tuple(each for each in state.past_outages if each.station in stations),
        past_maintenance=tuple(each for each in state.past_maintenance if each.station in stations),
        outages=_only(state.outages, stations),
        runs={
            name: _only(by_step, factory.step_index[name])
            for name, by_step in _only(state.runs, products).items()
        },
        history=history.replace(
            stock_moves=tuple(move for move in history.stock_moves if move.product in products),
            machines_up=_only(history.machines_up, stations),
        ),
    )


def recounted(factory: Factory, state: State) -> State:
    """`state` with its repeats counted by this factory's horizon."""
    extra = sum(extra_repeats(factory, each.order) for each in state.orders.values())
    return state.replace(history=state.history.replace(extra_repeats=extra))


def _only(entries: dict[str, _T], names: dict[str, int]) -> dict[str, _T]:
    return {name: value for name, value in entries.items() if name in names}


def _stranded(factory: Factory, state: State) -> Iterator[Problem]:
    steps, machines = factory.step_index, {each.name: each.machines for each in factory.stations}
    lots = [
        name for name, x in state.lots.items() if x.lot.step not in steps.get(x.lot.product, ())
    ]
    orders = [name for name, each in state.orders.items() if each.order.product not in steps]
    stock = [product for product, count in state.stock.items() if count and product not in steps]
    down = [name for name, outages in state.down.items() if len(outages) > machines.get(name, 0)]
    maintenance = [
        name
        for name, each in state.maintenance.items()
        if each.scheduled.machines > machines.get(each.scheduled.station, 0)
    ]
    for field, cause, names in (
        ("products", "these lots are at steps that would be removed", lots),
        ("products", "these orders are for products that would be removed", orders),
        ("products", "these products would be removed, but have finished stock", stock),
        ("stations", "these stations would have more machines down than exist", down),
        ("stations", "this maintenance would take more machines than exist", maintenance),
    ):
        if names:
            more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
            yield Problem(field, f"{cause}: {', '.join(map(repr, names[:_NAMED]))}{more}")
