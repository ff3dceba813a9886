"""The earliest that an order could be ready, if no lot ever waited for a machine."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.product import Product
from lotgate.factory.step import Step
from lotgate.factory.units import LONGEST, Minutes
from lotgate.factory.working_time import WorkingTime
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.plan import OrderOutlook


class EarliestReady:
    """A bound that keeps shifts, and ignores holds, downtime, setups, rework and sampled steps.

    The order gets the first lots that may serve it, so no plan can do better at mean step times.
    """

    def __init__(self, factory: Factory, facts: Facts) -> None:
        self._factory, self._facts = factory, facts
        self._span = span = min(10 * factory.horizon, LONGEST)
        shifts = {
            each.name: WorkingTime(each, factory.zone, facts.state.now, 0, span).after
            for each in factory.calendars
        }
        self._after: dict[str | None, Callable[[Floats, Floats], Floats]] = {
            each.name: shifts[each.calendar] for each in factory.stations if each.calendar
        }
        self._on_floor, self._new_lot = cache(self._floor_finishes), cache(self._new_lot_finish)

    def ready(self, order: OrderOutlook) -> Minutes:
        """The soonest that the order could be ready, in minutes from now."""
        state, product = self._facts.state, self._factory.product_index[order.product]
        earliest = max((state.orders[order.order_id].order.not_before or 0) - state.now, 0)
        pool = self._facts.pools.by_name.get(order.order_id, product)
        return self._made(product, order.lots, frozenset((product, pool)), earliest)

    def _made(self, product: int, wanted: int, pools: frozenset[int], earliest: Minutes) -> Minutes:
        """When `wanted` could be there: from stock, the first lots on the floor, and new lots."""
        missing = wanted - sum(self._facts.situation.stock[each] for each in pools)
        lot_size = self._factory.products[product].lot_size
        most = (lot_size or missing) if self._factory.counts_pieces else 1
        best = math.inf
        for finish, pieces in [(0.0, 0), *self._on_floor(product, pools)]:
            if finish >= best or (missing := missing - pieces) <= 0:
                return min(finish, best)
            best = min(best, max(finish, self._new_lot(product, min(missing, most), earliest)))
        return best

    def _new_lot_finish(self, index: int, pieces: int, earliest: Minutes) -> Minutes:
        product, start = self._factory.products[index], earliest
        for each in product.components:
            part = self._factory.product_index[each.product]
            there = self._made(part, each.quantity * pieces, frozenset([part]), earliest)
            start = max(start, there)
        return float(self._through(product, [(0, start, pieces)])[0])

    def _floor_finishes(self, index: int, pools: frozenset[int]) -> list[tuple[Minutes, int]]:
        """When the lots of these pools could be finished, in order, and their pieces."""
        product, places = self._factory.products[index], []
        lots = self._facts.floor.lots[np.isin(self._facts.situation.lots["pool"], list(pools))]
        rows = lots[["step", "waits", "remaining", "pieces"]].tolist()
        for step, waits, remaining, pieces in rows:
            to_go = 0.0 if waits else max(remaining + product.route[step].transport, 0.0)
            places.append((step + (not waits), to_go, pieces))
        finishes = self._through(product, places).tolist() if places else []
        return sorted(zip(finishes, (each[2] for each in places), strict=True))

    def _through(self, product: Product, lots: list[tuple[int, Minutes, int]]) -> Floats:
        """When these lots finish. Each is its next step, when it gets there, and its pieces."""
        next_steps, times, pieces = np.array(lots, float).T
        for place, step in enumerate(product.route):
            if step.sampling == 1:
                mine = next_steps <= place
                ways = [self._done(each, times[mine], pieces[mine]) for each in step.options]
                times[mine] = np.min(ways, axis=0) + step.transport
        return np.asarray(times)

    def _done(self, step: Step, times: Floats, pieces: Floats) -> Floats:
        fixed = min(step.time, step.machine_minutes)
        on_machine = fixed + step.time_per_piece * pieces
        after = self._after.get(step.station, np.add)
        done = after(times, on_machine) if on_machine.any() else times
        return np.minimum(done, np.maximum(times, self._span) + on_machine) + step.time - fixed
